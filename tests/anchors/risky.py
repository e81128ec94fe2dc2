"""A registry whose cases depend on stage and on a score, with a trusted stream and a signal."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from tests.anchors.study import drawn, give

THROUGH = date(2022, 5, 1)
HEADER = "patient_id,site,stage,score,diagnosed,last_name"
DRAW = f"anchor draw --anchor a --through {THROUGH} --seed 7 --risk stage,score"


@dataclass(frozen=True)
class Member:
    id: str
    site: str
    stage: str
    score: str
    diagnosed: date
    event: date | None
    flagged: bool
    signalled: bool

    @property
    def row(self):
        return f"{self.id},{self.site},{self.stage},{self.score},{self.diagnosed},Name{self.id}"


def make_members(size=1200, first=0, start=date(2014, 1, 1), days=1500):
    random = np.random.default_rng(first)
    members = []
    for number in range(first, first + size):
        stage, score = random.integers(3), random.normal()
        diagnosed = start + timedelta(int(random.integers(days)))
        is_case = random.random() < 1 / (1 + np.exp(2.9 - 0.8 * stage - 1.2 * score))
        event = diagnosed + (THROUGH - diagnosed) * random.uniform(0.1, 1)
        flagged = is_case and random.random() < 0.55
        signalled = not flagged and random.random() < (0.4 if is_case else 0.03)
        members.append(
            Member(
                f"p{number:04}",
                random.choice(["North", "South", "Isle"], p=[0.6, 0.37, 0.03]),
                ["I", "II", "III"][stage] if number % 25 else "",
                f"{score:.5f}" if number % 40 else "",
                diagnosed,
                event if is_case else None,
                flagged,
                signalled,
            )
        )
    return members


MEMBERS = make_members()


def load_roster(registry, members=MEMBERS):
    registry.roster([m.row for m in members], HEADER, "--cohort study --index-date diagnosed")


def load(registry, members=MEMBERS):
    load_roster(registry, members)
    registry.stream([f"{m.id},positive,{m.event}" for m in members if m.flagged], "lab")
    signals = [f"{m.id},positive,{m.event or THROUGH}" for m in members if m.signalled]
    registry.stream(signals, "claims")
    registry.run("streams set claims --signal")
    return registry


def review(registry, anchor="a", worklist="list.csv", members=MEMBERS):
    truth = {m.id: str(m.event or "negative") for m in members}
    return give(registry, anchor, {member: truth[member] for member in drawn(worklist)})
