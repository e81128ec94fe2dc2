"""Deaths and losses on worklists and in typed results."""

from datetime import date

import pytest

import surveil
from tests.anchors.study import DRAW, FOLLOW, drawn, rows
from tests.release.dump import upgraded

ENDINGS = "patient_id,result,event_date,lost_date,death_date"


def save(registry, place, result, **dates):
    return surveil.save_entry(registry.db, place, anchor="a", result=result, **dates)


def charts(registry):
    review = surveil.get_review(registry.db, anchor="a")
    return [(c.result, c.event_date, c.lost_date, c.death_date) for c in review.charts]


def test_worklist_asks_for_losses_and_keeps_the_rosters_dates_apart(local):
    local.roster(
        [f"p{n},x,y" for n in range(4)],
        "patient_id,lost_date,DeathDate",
        "--cohort study --death-date none",
    )
    local.run(f"{DRAW} --size 2 --show lost_date,DeathDate -o list.csv")
    assert list(rows()[0]) == [
        *("patient_id", "roster_lost_date", "roster_deathdate"),
        *("result", "event_date", "lost_date", "death_date"),
    ]


def test_members_who_had_died_or_been_lost_are_not_listed_again(local):
    local.roster([f"p{n}" for n in range(4)])
    local.run(f"{DRAW} --size 4 -o list.csv")
    lines = "p0,negative,,2021-03, p1,negative,,,2021-01-01 p2,positive,2021,, p3,negative,,,"
    local.run(f"ingest anchor {local.file(lines, ENDINGS)} --anchor a")
    local.roster("p0, p1, p2, p3,2022-09-01", "patient_id,died", "--death-date died")
    said = local.run(f"{FOLLOW} -o next.csv").stdout
    assert "1 dated positive, and 2 who had died or been lost" in " ".join(said.split())
    assert drawn("next.csv") == ["p3"]


def test_anchor_of_release_1_1_gains_entrants_whose_worklist_asks_for_losses():
    old = upgraded(2)
    (cohort,) = (each for each in surveil.status(old.db).cohorts if each.anchors)
    new = [f"new{n}" for n in range(5)]
    old.roster(new, options=f"--cohort {cohort.name}")
    names = [anchor.name for anchor in cohort.anchors if anchor.seed is not None]
    assert names
    for name in names:
        which = f"--anchor {name} --cohort {cohort.name}"
        old.run(f"anchor extend {which} --entrants 2 -o {name}.csv")
        assert list(rows(f"{name}.csv")[0])[-2:] == ["lost_date", "death_date"]
        assert set(drawn(f"{name}.csv")) < set(new)
    old.run("runs verify")


def test_typed_dates_of_loss_and_death_are_kept_and_submitted(study):
    study.run(f"{DRAW} --size 3 -o list.csv")
    assert save(study, 1, "negative", lost_date="2021-03") == ()
    save(study, 2, "positive", event_date="2020", death_date=date(2021, 1, 2))
    typed = [("negative", None, "2021-03", None), ("positive", "2020", None, "2021-01-02")]
    assert charts(study)[:2] == typed
    surveil.hand_in_entries(study.db, anchor="a")
    assert charts(study)[:2] == typed
    assert study.json(f"{FOLLOW} -o next.csv")["died_or_lost"] == 1


@pytest.mark.parametrize(
    ("result", "name", "day", "code"),
    [
        ("unknown", "lost_date", "2021", "date-without-result"),
        ("negative", "lost_date", "03/04/2021", "bad-date"),
        ("negative", "death_date", "2022-05-02", "date-after-review"),
    ],
)
def test_bad_date_of_loss_or_death_is_refused(local_study, result, name, day, code):
    local_study.run(f"{DRAW} --size 2 -o list.csv")
    with pytest.raises(surveil.SurveilError) as refused:
        save(local_study, 1, result, **{name: day})
    assert [(each.code, each.option) for each in refused.value.problems] == [(code, name)]


def test_slip_is_saved_and_reported_unless_it_is_to_be_refused(local):
    options = "--cohort study --index-date diagnosed"
    local.roster("p0,2020-01-01 p1,2020-01-01", "patient_id,diagnosed", options)
    local.run(f"{DRAW} --size 2 -o list.csv")
    with pytest.raises(surveil.SurveilError, match="after the member was lost"):
        save(local, 2, "positive", event_date="2022-01", lost_date="2021", refuse_slips=True)
    (warning,) = save(local, 1, "positive", event_date="2010-07-09")
    assert "before the member's index date" in warning.finding
    assert [chart[:2] for chart in charts(local)] == [("positive", "2010-07-09"), (None, None)]
    submitted = surveil.hand_in_entries(local.db, anchor="a")
    assert "before-index" in [each.code for each in submitted.cautions]
