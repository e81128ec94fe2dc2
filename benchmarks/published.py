"""The paper's simulation tables, and how closely surveil must reproduce them.

The figures in published-simulations.csv are those of Tables 5, 6 and B1 to B3 in Doerfler, Mao,
Ge, Zhang, Lash, Ward, Waller and Lyles, "Refining capture-recapture methods to estimate case
counts in a finite population setting".
"""

import csv
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PUBLISHED = Path(__file__).with_name("published-simulations.csv")
DESIGN = (
    "cohort_size",
    "cases",
    "anchor_size",
    "p_symptomatic",
    "p_stream_symptomatic",
    "p_stream_other",
)
Row = Mapping[str, Any]


@dataclass(frozen=True)
class Gap:
    measure: str
    size: float
    allowed: float


def published_rows() -> list[Row]:
    with PUBLISHED.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def gaps(published: Iterable[Row], simulated: Iterable[Row]) -> Iterator[Gap]:
    """How far the simulated rows are from each published one."""
    found = {_key(row): row for row in simulated}
    for row in published:
        ours = found[_key(row)]
        yield Gap("mean, in SDs", abs(ours["mean"] - float(row["mean"])) / float(row["sd"]), 0.1)
        yield Gap("coverage", abs(ours["coverage"] - float(row["coverage"])), 0.03)
        five_cell = row["estimator"].startswith("five-cell")
        family, allowed = ("five-cell", 0.06) if five_cell else ("others", 0.2)
        for name in ("sd", "mean_se", "mean_width"):
            yield Gap(
                f"{name}, {family}, relative", abs(ours[name] / float(row[name]) - 1), allowed
            )


def _key(row: Row) -> tuple[object, ...]:
    return (*(float(row[name]) for name in DESIGN), row["estimator"], row["interval"])
