"""Drawing a share of the anchor from the signalled."""

from collections import Counter

import pytest
from scipy.stats import chisquare, mannwhitneyu

from surveil.sampling.random_order import draw, shuffled
from tests.anchors.study import DRAW, FOLLOW, by_ticket, drawn, give, rows

MEMBERS = [f"p{n:03}" for n in range(600)]
SIGNALLED = set(MEMBERS[:60])
SHARE = f"{DRAW} --signal-share 0.33"


def load(registry):
    registry.roster([f"{m},{'AB'[n % 3 > 0]}" for n, m in enumerate(MEMBERS)], "patient_id,site")
    # Ten are flagged by a trusted stream too, and ten only after the anchor's date.
    days = {m: "2023-01-01" if n >= 70 else "2021-01-01" for n, m in enumerate(MEMBERS[:80])}
    registry.stream([f"{member},positive,{day}" for member, day in days.items()], "claims")
    registry.stream([f"{member},positive,2021-01-01" for member in MEMBERS[60:70]], "lab")
    registry.run("streams set claims --signal")
    return registry


def test_share_is_the_lowest_tickets_of_the_signalled_also_after_a_top_up(registry):
    load(registry).run(f"{SHARE} --size 60 -o list.csv")
    registry.run("anchor extend --anchor a --size 100 -o more.csv")
    rest = by_ticket(set(MEMBERS) - SIGNALLED)
    assert set(drawn()) == {*by_ticket(SIGNALLED)[:20], *rest[:40]}
    assert set(drawn("more.csv")) == {*by_ticket(SIGNALLED)[20:33], *rest[40:67]}


@pytest.mark.slow
def test_strata_are_crossed_with_the_signal_and_stay_as_drawn_when_followed(registry):
    draw = load(registry).json(f"{SHARE} --size 90 --strata site -o list.csv")
    sizes = [(stratum["members"], stratum["sampled"]) for stratum in draw["strata"]]
    assert sizes == [(180, 20), (20, 10), (360, 40), (40, 20)]
    give(registry, "a", dict.fromkeys(drawn(), "negative"))
    registry.run(f"{FOLLOW} -o next.csv")
    assert drawn("next.csv") == drawn()
    give(registry, "b", dict.fromkeys(drawn(), "negative") | {drawn()[0]: "2022-07-01"})
    linkage = registry.json("link")
    assert linkage["anchor"] == "b"
    assert sorted(sum(s["cells"].values()) for s in linkage["strata"]) == [20, 40, 180, 360]
    assert "dependent-stream" not in registry.warnings("estimate")


def test_worklist_does_not_show_who_was_signalled(local):
    load(local).run(f"{SHARE} --size 150 -o list.csv")
    assert list(rows()[0]) == ["patient_id", "result", "event_date", "lost_date", "death_date"]
    places = [
        [n for n, m in enumerate(drawn()) if (m in SIGNALLED) is side] for side in (True, False)
    ]
    assert mannwhitneyu(*places).pvalue > 0.01
    assert "no column" in local.refusal("anchor worklist --anchor a --show signalled -o again.csv")


def test_first_chart_of_a_stratum_is_any_of_its_members_alike():
    members = [(f"{n}", (n < 5,)) for n in range(15)]
    orders = (
        shuffled(draw(members, {(True,): 4, (False,): 3}, seed), seed) for seed in range(2000)
    )
    first = Counter(next(member for member in order if int(member) >= 5) for order in orders)
    assert chisquare([first[f"{n}"] for n in range(5, 15)]).pvalue > 0.01


def test_share_that_the_signalled_cannot_fill_takes_them_all_and_says_so(local):
    assert "signal-share-not-met" in load(local).warnings(f"{SHARE} --size 300 -o list.csv")
    assert (len(drawn()), set(drawn()) >= SIGNALLED) == (300, True)


def test_share_must_be_one_and_of_somebody(local):
    draw = "anchor draw --anchor a --size 60 -o list.csv"
    assert "between 0 and 1" in load(local).refusal(
        f"{draw} --through 2022-05-01 --signal-share 33"
    )
    assert "No member is signalled" in local.refusal(
        f"{draw} --through 2020-01-01 --signal-share .3"
    )
