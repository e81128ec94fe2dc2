"""The paper's whole simulation grid: is it reproduced, and how much faster than a plain loop?"""

import json
import sys
import time
from collections.abc import Sequence
from statistics import mean

import numpy as np

from benchmarks.processes import surveil
from benchmarks.published import DESIGN, PUBLISHED, Row, gaps, published_rows

REPLICATES = 10_000
DIRICHLET_DRAWS = 10_000
# The plain loop would take a long time on the whole grid, and every replicate costs the same.
LOOP_REPLICATES = 20


def plain_loop_seconds(scenarios: Sequence[Sequence[float]]) -> float:
    """What the grid would take a replicate at a time, for the credible limits alone."""
    rng = np.random.default_rng(1)
    started = time.perf_counter()
    for size, cases, anchor, symptomatic, if_symptomatic, otherwise in scenarios:
        sensitivity = symptomatic * if_symptomatic + (1 - symptomatic) * otherwise
        for _ in range(LOOP_REPLICATES):
            flagged = rng.binomial(int(cases), sensitivity)
            positive = rng.hypergeometric(int(cases), int(size - cases), int(anchor))
            n2 = rng.hypergeometric(flagged, int(cases) - flagged, positive)
            n4 = flagged - n2
            cells = np.array([anchor - positive, n2, n4, positive - n2, size - anchor - n4])
            p15, p2, p4, p6, p37 = rng.dirichlet(cells + 0.5, DIRICHLET_DRAWS).T
            np.quantile(size * (p2 + p4 + p6 * (p15 + p6 + p37) / (p15 + p6)), [0.025, 0.975])
    return (time.perf_counter() - started) * REPLICATES / LOOP_REPLICATES


def print_intervals(results: Sequence[Row]) -> None:
    print("| Interval | Lowest coverage | Mean coverage | Scenarios under 0.93 | Mean width |")
    print("|---|--:|--:|--:|--:|")
    for interval in ("wald", "credible", "exact"):
        rows = [
            r for r in results if (r["estimator"], r["interval"]) == ("five-cell-fpc1", interval)
        ]
        coverages = [row["coverage"] for row in rows]
        print(
            f"| `{interval}` | {min(coverages):.3f} | {mean(coverages):.3f} "
            f"| {sum(coverage < 0.93 for coverage in coverages)} "
            f"| {mean(row['mean_width'] for row in rows):.1f} |"
        )


def main() -> None:
    published = published_rows()
    names = dict.fromkeys(row["estimator"] for row in published)
    grid = surveil(
        "simulate",
        *("--scenarios", PUBLISHED, "--replicates", REPLICATES, "--format", "json"),
        *(f"--estimator={name}" for name in names),
    )
    results = json.loads(grid.output)["results"]
    loop = plain_loop_seconds(sorted({tuple(float(r[n]) for n in DESIGN) for r in published}))
    worst = {gap.measure: gap for gap in sorted(gaps(published, results), key=lambda g: g.size)}
    measures = [
        ("The grid, seconds", grid.seconds, "plain NumPy loop, scaled up", loop, 1 / 30),
        ("The grid, seconds", grid.seconds, "limit", 20, 1),
        ("The grid, peak MB", grid.peak_megabytes, "limit", 1000, 1),
        *(
            (f"Worst of {len(published)} rows: {name}", gap.size, "allowed", gap.allowed, 1)
            for name, gap in sorted(worst.items())
        ),
    ]
    print("| Measure | Value | Baseline | Ratio | Target |\n|---|--:|---|--:|--:|")
    for measure, value, baseline, base, target in measures:
        verdict = f"{target:.3g}{'' if value <= target * base else ' MISSED'}"
        print(
            f"| {measure} | {value:.3g} | {baseline}: {base:.4g} | {value / base:.3f} | {verdict} |"
        )
    print()
    print_intervals(results)
    sys.exit(any(value > target * base for _, value, _, base, target in measures))


if __name__ == "__main__":
    main()
