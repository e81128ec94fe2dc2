"""A year's new cases, less those of its printed quarters, give no small count."""

import json
from pathlib import Path


def test_a_year_does_not_give_away_a_small_quarter(local):
    # In each quarter, so many cases are missed and sampled, flagged and sampled, and only flagged.
    quarters = {"2020-02": 2, "2020-05": 20, "2020-08": 20, "2020-11": 30}
    quarters |= {"2021-02": 20, "2021-05": 2, "2021-08": 20, "2021-11": 20}
    quarters |= {f"2022-{month:02}": 4 for month in (2, 5, 8, 11)}
    cases = [(month, kind) for month, count in quarters.items() for kind in count * "abc"]
    rows = [(f"P{n},positive,{month}-01", kind) for n, (month, kind) in enumerate(cases)]
    local.roster([f"P{n}" for n in range(1400)])
    local.stream([row for row, kind in rows if kind != "a"])
    reviewed = [row for row, kind in rows if kind != "c"]
    negatives = [f"P{n},negative," for n in range(800, 1400)]
    local.anchor(reviewed + negatives, options="--through 2022-12-31")

    def printed(options):
        local.run(f"report --public {options} -o r.json")
        timeline = json.loads(Path("r.json").read_bytes())["timeline"]
        return [
            {p["as_of"][:7]: p[key] for p in timeline if p[key] and p[key]["result"]["estimate"]}
            for key in ("new", "year")
        ]

    quarters, years = printed("")
    assert quarters
    assert not {month[:4] for month in quarters} & {month[:4] for month in years}
    assert years["2022-12"]["first_flagged"] == 32
    quarters, years = printed("--run 1 --round-to 5")
    assert [year["first_flagged"] for year in years.values()] == [145, 125, 30]
    flagged = [quarters[f"2021-{month}"]["first_flagged"] for month in ("03", "09", "12")]
    assert flagged == [None, 40, 40], "one more quarter hides the 4 of the second"
