"""Reviewing charts one at a time, and the state that a home page shows."""

from datetime import date

import pytest

import surveil
from tests.anchors.study import DRAW, FOLLOW, drawn, give
from tests.registry import CRISP


def review(registry, anchor="a"):
    return surveil.get_review(registry.db, anchor=anchor)


def save(registry, place, result, day=None, anchor="a"):
    surveil.save_entry(registry.db, place, anchor=anchor, result=result, event_date=day)


def steps(registry):
    return [step.code for step in surveil.status(registry.db).steps]


def test_entries_are_kept_at_once_and_count_when_handed_in(study):
    study.run(f"{DRAW} --size 5 --show mrn -o list.csv")
    assert [(c.place, c.patient_id, c.details) for c in review(study).charts] == [
        (place, member, {"mrn": f"00{member[1:]}"}) for place, member in enumerate(drawn(), 1)
    ]
    save(study, 1, "negative")
    save(study, 1, "positive", "2021-03")
    save(study, 2, "negative")
    save(study, 3, "unknown")
    save(study, 4, "positive", date(2020, 2, 29))
    surveil.clear_entry(study.db, 4, anchor="a")
    entered = [("positive", "2021-03"), ("negative", None), ("unknown", None), (None, None)]
    assert [(c.result, c.event_date) for c in review(study).charts[:4]] == entered
    assert (review(study).entered, review(study).next_place) == (3, 4)
    assert "hand-in-entries" in steps(study)
    assert study.cells("--anchor a") == {"n37": 100}

    first, again = (surveil.hand_in_entries(study.db, anchor="a") for _ in range(2))
    assert (first.outcome, again.outcome, again.file.id) == ("stored", "unchanged", first.file.id)
    assert study.cells() == {"n6": 1, "n15": 1, "n37": 98}
    assert [(c.result, c.event_date) for c in review(study).charts[:4]] == entered
    save(study, 2, "negative")
    assert (review(study).done, review(study).entered) == (3, 0)
    study.run("db check")
    study.run(f"imports undo {first.file.id}")
    assert review(study).entered == 3


def test_entry_does_not_bring_back_a_member_whose_file_was_undone(registry):
    registry.roster("A B C D")
    registry.anchor("A,negative, B,,", "a")
    registry.anchor("C,negative,", "a", "")
    for chart in review(registry).charts:
        save(registry, chart.place, "positive" if chart.patient_id == "C" else "negative")
    registry.run("imports undo 3")
    surveil.hand_in_entries(registry.db, anchor="a")
    assert registry.cells() == {"n15": 2, "n37": 2}


@pytest.mark.parametrize(
    ("entry", "code"),
    [
        ((1, "maybe"), "bad-result"),
        ((1, "negative", "2021-01-01"), "date-without-event"),
        ((1, "positive", "03/04/2021"), "bad-date"),
        ((1, "positive", "2021-02-30"), "bad-date"),
        ((1, "positive", "0021-02-03"), "early-date"),
        ((1, "positive", "2921"), "future-date"),
        ((1, "positive", "2022-05-02"), "date-after-review"),
        ((2, "unknown"), "result-stands"),
        ((4, "negative"), "no-such-chart"),
    ],
)
def test_bad_entry_is_refused(local_study, entry, code):
    local_study.run(f"{DRAW} --size 3 -o list.csv")
    give(local_study, "a", {drawn()[1]: "negative"})
    with pytest.raises(surveil.SurveilError) as refused:
        save(local_study, *entry)
    assert [problem.code for problem in refused.value.problems] == [code]
    assert review(local_study).entered == 0


def test_places_outlast_a_top_up_and_a_follower_leaves_out_the_carried(local_study):
    local_study.run(f"{DRAW} --size 10 --strata site -o list.csv")
    local_study.run("anchor extend --anchor a --size 30 -o more.csv")
    assert [chart.patient_id for chart in review(local_study).charts] == drawn() + drawn("more.csv")
    give(local_study, "a", {drawn()[0]: "2021-01-01"})
    local_study.run(f"{FOLLOW} -o next.csv")
    assert [chart.place for chart in review(local_study, "b").charts] == list(range(2, 31))
    with pytest.raises(surveil.SurveilError, match="no chart"):
        save(local_study, 1, "negative", anchor="b")


def test_status_leads_from_nothing_to_the_latest_figure(local):
    assert steps(local) == ["ingest-cohort"]
    local.load_table(CRISP)
    assert steps(local) == ["report"]
    local.run("report -o report.json")
    assert steps(local) == ["up-to-date"]
    (cohort,) = surveil.status(local.db).cohorts
    assert (cohort.figures.recorded, round(cohort.figures.cases.value, 1)) == (64, 161.5)
    assert cohort.figures.trend[-1].cases == cohort.figures.cases
    assert (cohort.streams[0].latest_file, cohort.streams[0].latest_records) == ("file2.csv", 64)
