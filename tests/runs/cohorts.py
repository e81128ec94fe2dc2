"""Generated cohorts whose truth is known, and their tables counted member by member."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from surveil import CaptureTable, Cells, Stratum

THROUGH = date(2022, 12, 31)
NEVER = date.max.toordinal()


@dataclass
class Truth:
    """Arrays with an entry for each member. Days are ordinals, and NEVER where there is none."""

    hospital: np.ndarray
    race: np.ndarray
    index: np.ndarray
    event: np.ndarray
    record: np.ndarray
    sampled: np.ndarray

    def table(self, cases, flags, among=True, *, signals=False):
        among = among & np.ones_like(cases)

        def count(members):
            return int((members & among).sum())

        positive, negative, rest = self.sampled & cases, self.sampled & ~cases, ~self.sampled
        if signals:
            cells = Cells(
                count(negative),
                0,
                0,
                count(positive),
                count(rest),
                signalled_positive=count(positive & flags),
                signalled_negative=count(negative & flags),
                signalled_unsampled=count(rest & flags),
            )
            return CaptureTable((Stratum(cells),), signals=("lab",))
        five = (negative, positive & flags, rest & flags, positive & ~flags, rest & ~flags)
        return CaptureTable((Stratum(Cells(*map(count, five), count(negative & flags))),))

    def ever(self, among=True):
        end = THROUGH.toordinal()
        return self.table(self.event <= end, self.record <= end, among)

    def new_cases(self, first, last, among=True):
        """The table, and the true count."""
        first, last = first.toordinal(), last.toordinal()
        among = among & (self.index <= last)
        cases = (first <= self.event) & (self.event <= last)
        flags = (first <= self.record) & (self.record <= last)
        return self.table(cases, flags, among, signals=True), int((cases & among).sum())

    def within(self, days, followed_for=None, among=True):
        among = among & (self.index + (followed_for or days) <= THROUGH.toordinal())
        cases, flags = self.event <= self.index + days, self.record <= self.index + days
        return self.table(cases, flags, among), int((cases & among).sum())

    def load(self, registry, through=THROUGH):
        registry.roster(
            [
                f"P{n},{hospital},{race},{date.fromordinal(day)}"
                for n, (hospital, race, day) in enumerate(
                    zip(self.hospital, self.race, self.index, strict=True)
                )
            ],
            "patient_id,hospital,race,diagnosed",
            "--cohort study --index-date diagnosed",
        )
        recorded = np.flatnonzero(self.record <= THROUGH.toordinal())
        registry.stream([f"P{n},positive,{date.fromordinal(self.record[n])}" for n in recorded])
        self.review(registry, "review", through)

    def review(self, registry, name, through):
        results = [
            f"P{n},positive,{date.fromordinal(self.event[n])}"
            if self.event[n] <= through.toordinal()
            else f"P{n},negative,"
            for n in np.flatnonzero(self.sampled)
        ]
        registry.anchor(results, name, f"--through {through}")


def generate(random, members, charts, false_flags=0.0):
    """Diagnosed over eight years. The stream has 60% of cases, one to six months late."""
    start = date(2015, 1, 1).toordinal()
    index = random.integers(start, THROUGH.toordinal(), members)
    race = random.choice(["Black", "White"], members, p=[0.3, 0.7])
    case = random.random(members) < np.where(race == "Black", 0.45, 0.3)
    event = np.where(case, index + 1 + random.exponential(900, members).astype(int), NEVER)
    found = case & (random.random(members) < 0.6)
    record = np.where(found, event + random.integers(30, 183, members), NEVER)
    false = ~case & (random.random(members) < false_flags)
    record = np.where(false, index + random.integers(1, 1500, members), record)
    hospital = random.choice(["A", "B", "C"], members, p=[0.6, 0.3, 0.1])
    return Truth(hospital, race, index, event, record, random.permutation(members) < charts)
