"""Drawing random capture tables from a scenario.

No member is simulated, only counts. Of 100 cases, a binomial draw says that the stream flags 43.
Hypergeometric draws then put 21 cases in the anchor, and make 9 of those 21 flagged. That gives
n2 = 9, n6 = 12 and n4 = 34, and the other cells follow from the sizes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from surveil.estimation.batch import Array, Counts, Tables
from surveil.estimation.table import CELL_NAMES, CaptureTable, Cells, Stratum
from surveil.estimation.trial_tables import histories
from surveil.sampling.allocation import FEWEST
from surveil.simulation.scenarios import SIZES, AnyScenario, has_signals


def draw_tables(scenario: AnyScenario, replicates: int, seed: int) -> Iterator[Tables]:
    """Yield tables as drawn, in pieces that keep memory bounded.

    Where the signalled have a share of the anchor, they are strata of their own, after the others.
    """
    strata = scenario.strata
    sizes = np.array([[getattr(one, name) for one in strata] for name in SIZES], dtype=np.int64)
    rates = np.array([[one.sensitivity, one.false_flag_rate] for one in strata], dtype=float).T
    # The seed includes the scenario's values, so its tables do not depend on its place in a grid.
    rng = np.random.default_rng([seed, *sizes.ravel(), *np.rint(rates.ravel() * 1e9).astype(int)])
    piece = max(1, min(10_000, 200_000 // len(strata)))
    for start in range(0, replicates, piece):
        counts, drawn = _Replicates(scenario, min(piece, replicates - start), rng).tables()
        members = counts[..., :5].sum(axis=2)
        order = np.argsort(drawn / np.maximum(members, 1), axis=1, kind="stable")
        oversampled = np.broadcast_to(np.arange(counts.shape[1]) >= len(strata), members.shape)
        yield Tables(counts, np.argsort(order, axis=1), oversampled)


def table_of(counts: Counts) -> CaptureTable:
    """Return one simulated table as a plugin would get it from a database."""
    strata = []
    for number, row in enumerate(counts.tolist(), start=1):
        cells = Cells(*row)
        values = {"stratum": str(number)} if len(counts) > 1 else {}
        strata.append(Stratum(cells, values, histories(cells)))
    signals = ("signals",) if any(stratum.cells.signalled for stratum in strata) else ()
    return CaptureTable(tuple(strata), ("stream",), signals)


@dataclass(frozen=True)
class _Replicates:
    """Some replicates of a scenario. Every array has shape (replicates, strata)."""

    scenario: AnyScenario
    replicates: int
    rng: np.random.Generator

    def tables(self) -> tuple[Counts, Counts]:
        """Return the strata's cells, and how many members were drawn from each."""
        size, cases, anchor = (self._setting(name).astype(np.int64) for name in SIZES)
        others, false_flag_rate = size - cases, self._setting("false_flag_rate")
        flagged = self.rng.binomial(cases, self._setting("sensitivity"))
        if not has_signals(self.scenario):
            return self._unsignalled_cells(cases, others, flagged, false_flag_rate, anchor), anchor

        # A member whom the trusted stream flags is not signalled, whatever the signal stream says.
        false_signal_rate = self._setting("false_signal_rate") * (1 - false_flag_rate)
        true = self.rng.binomial(cases - flagged, self._setting("signal_sensitivity"))
        false = self.rng.binomial(others, false_signal_rate)
        drawn = self._signalled_in_anchor(true + false, size, anchor)
        signalled = self._signalled_cells(true, false, drawn)
        among_the_rest = np.minimum(false_flag_rate / np.maximum(1 - false_signal_rate, 1e-12), 1)
        rest = self._unsignalled_cells(
            cases - true, others - false, flagged, among_the_rest, anchor - drawn
        )
        apart = self._setting("signal_share")[0] > 0
        return (
            np.hstack([rest + signalled * ~apart[:, None], signalled[:, apart]]),
            np.hstack([anchor - drawn * apart, drawn[:, apart]]),
        )

    def _setting(self, name: str) -> Array:
        values = np.array([getattr(one, name) or 0 for one in self.scenario.strata], dtype=float)
        return np.broadcast_to(values, (self.replicates, len(values)))

    def _signalled_in_anchor(self, signalled: Counts, size: Counts, anchor: Counts) -> Counts:
        """Return how many signalled members are drawn: at random, or nearest to their share."""
        share, fewest = self._setting("signal_share"), np.minimum(FEWEST, anchor // 2)
        wanted = np.clip(np.rint(share * anchor).astype(np.int64), fewest, anchor - fewest)
        by_chance = self.rng.hypergeometric(signalled, size - signalled, anchor)
        by_design = np.clip(wanted, anchor - (size - signalled), signalled)
        return np.where(share > 0, by_design, by_chance)

    def _reviewed(self, drawn: Counts) -> Counts:
        return drawn - self.rng.binomial(drawn, self._setting("nonresponse"))

    def _signalled_cells(self, cases: Counts, others: Counts, drawn: Counts) -> Counts:
        reviewed = self._reviewed(drawn)
        positive = self.rng.hypergeometric(cases, others, reviewed)
        negative, unsampled = reviewed - positive, cases + others - reviewed
        return _stacked(
            n15=negative,
            n6=positive,
            n37=unsampled,
            signalled_positive=positive,
            signalled_negative=negative,
            signalled_unsampled=unsampled,
        )

    def _unsignalled_cells(
        self, cases: Counts, others: Counts, flagged: Counts, false_flag_rate: Array, drawn: Counts
    ) -> Counts:
        rng, reviewed = self.rng, self._reviewed(drawn)
        positive = rng.hypergeometric(cases, others, reviewed)
        n2 = rng.hypergeometric(flagged, cases - flagged, positive)
        false_flags = rng.binomial(others, false_flag_rate)
        discordant = rng.hypergeometric(false_flags, others - false_flags, reviewed - positive)
        n4 = flagged - n2 + false_flags - discordant
        return _stacked(
            n15=reviewed - positive,
            n2=n2,
            n4=n4,
            n6=positive - n2,
            n37=cases + others - reviewed - n4,
            discordant=discordant,
        )


def _stacked(**cells: Counts) -> Counts:
    nobody = np.zeros_like(cells["n15"])
    return np.stack([cells.get(name, nobody) for name in CELL_NAMES], axis=-1)
