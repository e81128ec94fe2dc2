"""Planning from a run whose anchor has entrants and losses, for a roster that has grown again."""

import pytest

from tests.anchors.study import DRAW, FOLLOW, drawn

ENDINGS = "patient_id,result,event_date,lost_date,death_date"


def test_plan_is_for_the_latest_roster_and_measures_signals_without_losses(local):
    def roster(size):
        local.roster(
            [f"p{n},{'AB'[n % 2] if n < 80 else 'C'}" for n in range(size)], "patient_id,site"
        )

    roster(80)
    # Of every ten, 0 is flagged, 1 is a signalled case, 2 a missed case, and 3 falsely signalled.
    local.stream([f"p{n},positive,2021-01-01" for n in range(0, 100, 10)])
    local.stream([f"p{n},positive,2021-01-01" for n in range(100) if n % 10 in (1, 3)], "claims")
    local.run("streams set claims --signal")
    local.run(f"{DRAW} --size 80 -o list.csv")
    roster(100)
    local.run(f"{FOLLOW} -o next.csv")
    says = dict.fromkeys("012", "positive,2021-01-01,,") | {"4": "negative,,2020-01-01,"}
    lines = [f"{member},{says.get(member[-1], 'negative,,,')}" for member in drawn("next.csv")]
    local.run(f"ingest anchor {local.file(lines, ENDINGS)} --anchor b")
    local.run("report -o run.json")
    roster(200)

    planned = local.json("plan --margin 15 --strata site --signal-share 0")
    # The 10 who were lost have the risk of the other 90, a third.
    cases = 30 + 10 / 3
    assert (planned["cohort_size"], planned["cases"]) == (200, round(2 * cases))
    assert planned["stream_sensitivity"] == pytest.approx(10 / cases)
    assert planned["signal_sensitivity"] == pytest.approx(0.5)
    assert [stratum["members"] for stratum in planned["strata"]] == [40, 40, 120]
    assert any("loss to follow-up" in note for note in planned["notes"])
