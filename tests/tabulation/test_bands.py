"""Groups by bands of a number or by the year of a date."""

from collections import Counter
from datetime import date, timedelta

import pytest

import surveil
from surveil.model.bands import parse_bands

YOUNG, MIDDLE, OLD = "under 50", "50 to under 65", "65 or more"


@pytest.mark.parametrize(
    ("label", "values"),
    [
        (YOUNG, ["49", "49.99", "49,5", "049", "-1", "<1", "<50", "4.5e1"]),
        (MIDDLE, ["50", "50.0", " 64.9 "]),
        (OLD, ["65", "90+", ">89", ">=65", "1,200.5"]),
        ("", ["", ".", "NA", "Unknown", "999"]),
        (None, ["fifty", "60+", "<51", "45-54", "1,200", "2019-03-04", "inf"]),
    ],
)
def test_number_is_in_the_one_band_that_holds_it(label, values):
    assert [parse_bands("Age:50,65").label(value) for value in values] == [label] * len(values)


@pytest.mark.parametrize(
    ("label", "values"),
    [
        ("2019", ["2019", "2019-03", "2019-03-04", "2019/3/4", "201903", "20190304", "20199999"]),
        ("2019", ["3/4/2019", "04.03.2019", "04032019", "20122019", "01022019", "04MAR2019"]),
        ("2019", ["2019-03-04T10:20:30+0100", "3/4/2019 10:20 PM", "March 4, 2019", "03/2019"]),
        ("", ["", "1900-01-01", "9999-12-31", "01/01/1753", "99999999", "19000101"]),
        (None, ["3/4/19", "43528", "soon", "0.2019", "4711"]),
    ],
)
def test_date_is_in_its_year_however_it_is_written(label, values):
    assert [parse_bands("seen:year").label(value) for value in values] == [label] * len(values)


def test_999_is_unknown_only_for_an_age():
    names = ["ageAtDiagnosis", "dx age", "dosage", "income"]
    assert [parse_bands(f"{name}:65").label("999") for name in names] == ["", "", OLD, OLD]


def load(registry, members=range(300), options="--index-date diagnosed"):
    """`age` has few values and `score` many. One is stored by profile, the other by member."""
    facts = {
        f"P{n}": (30 + n % 50, n / 300 + 0.001, date(2017, 1, 1) + timedelta(5 * n))
        for n in members
    }
    rows = [
        f"{key},{age},{score:.4f},{day:%m/%d/%y},{day:%d%b%Y},123-45-{key[1:]:0>4},9{key[1:]}"
        for key, (age, score, day) in facts.items()
    ]
    header = "patient_id,age,score,diagnosed,treated,ssn,tumour_id"
    registry.roster(rows, header, f"--cohort study {options}")
    return facts


def review(registry):
    registry.stream([f"P{n},positive,2021-06-01" for n in range(0, 300, 7)])
    results = [
        f"P{n},{'negative,' if n % 7 % 5 else 'positive,2021-06-01'}" for n in range(0, 300, 3)
    ]
    registry.anchor(results)


def test_bands_hold_the_members_that_a_count_by_hand_gives(registry):
    facts = load(registry)
    review(registry)
    rules = {
        "Age:50,65": lambda age, *_: YOUNG if age < 50 else MIDDLE if age < 65 else OLD,
        "score:0.5": lambda _, score, __: "under 0.5" if score < 0.5 else "0.5 or more",
        "diagnosed:year": lambda *all_: str(all_[2].year),
        "treated:year": lambda *all_: str(all_[2].year),
    }
    for by, rule in rules.items():
        groups = surveil.link(registry.db, surveil.Selection(by=by)).groups
        members = Counter(rule(*each) for each in facts.values())
        flagged = Counter(rule(*facts[f"P{n}"]) for n in range(0, 300, 7))
        sampled = Counter(rule(*facts[f"P{n}"]) for n in range(0, 300, 3))
        found = [
            (g.value, g.table.cells.size, g.table.cells.recorded, g.table.cells.sampled)
            for g in groups
        ]
        assert found == [
            (label, members[label], flagged[label], sampled[label]) for label in members
        ]


def test_bands_work_wherever_a_column_does(local):
    load(local)
    review(local)
    asked = "--by diagnosed:year --standardize age:50,65 --compare-with 2018"
    assert local.json(f"estimate {asked}")["groups"][0]["risk_ratio"]["value"] > 0
    old = local.json("estimate --by age:50,65")["groups"][2]["result"]
    assert local.json(f"estimate --where 'age:50,65={OLD}'")["results"][0] == old
    reports = surveil.report_each(local.db, each="age:50,65", outputs=[])
    assert [each.group for each in reports] == [YOUNG, MIDDLE, OLD]
    assert reports[2].run.analysis.headline.estimate == old["estimate"]


def test_entrants_are_banded_from_their_own_roster(local):
    load(local, range(200))
    local.run("anchor draw --anchor first --size 50 --through 2022-05-01 --seed 1 -o first.csv")
    load(local, options="")
    local.run("anchor extend --anchor first --entrants 10 -o more.csv")
    groups = local.json("link --anchor first --by score:0.5")["groups"]
    assert [sum(group["cells"].values()) for group in groups] == [150, 150]
    assert "four-digit year" in local.refusal("link --anchor first --by diagnosed:year")


def test_column_that_is_really_called_so_wins(local):
    local.roster(["A,10,x", "B,10,x", "C,70,y", "D,70,y"], "patient_id,age,age:50")
    assert [g.value for g in surveil.link(local.db, surveil.Selection(by="age:50")).groups] == [
        "x",
        "y",
    ]


@pytest.mark.parametrize(
    ("by", "words"),
    [
        ("ssn:500", "could identify patients"),
        ("tumour_id:1000", "could identify patients"),
        ("age:65,50", "rising numbers"),
        ("age:old", "rising numbers"),
        ("weight:70", 'no column "weight"'),
        ("treated:50", "300 members have something other than a number"),
        ("score:year", "as on lines 2, 3, 4"),
        ("score", "can be banded"),
    ],
)
def test_bands_that_cannot_be_made_are_refused(local, by, words):
    load(local)
    assert words in " ".join(local.refusal(f"link --by {by}").split())


def test_stand_in_keeps_only_the_bands_that_a_run_uses(registry):
    load(registry)
    review(registry)
    registry.run("report --by score:0.5 --by treated:year --standardise age:50,65 -o run.json")
    before = registry.json("link --by score:0.5 --by treated:year")["groups"]
    registry.run("erase P21 --yes")
    registry.run("runs verify")
    assert registry.json("link --by score:0.5 --by treated:year")["groups"] == before
    groups = surveil.link(registry.db, surveil.Selection(by="score:0.25")).groups
    assert (groups[-1].value, groups[-1].table.cells.size) == ("(blank)", 1)
