"""Two years of surveillance, as the commands that staff would type."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from surveil.common.errors import MissingDependencyError
from surveil.example.exports import review_charts, write_exports
from surveil.example.patients import ANCHOR_SIZE, SEED, THROUGH, make_patients
from surveil.reporting.render import check_outputs
from surveil.reporting.style import ReportStyle

TITLE = '--title "Breast cancer recurrence (synthetic patients)"'
INTRODUCTION = """\
Every patient here is synthetic. They are made to link to the CRISP table that
Doerfler et al. published; their hospitals, ages and dates are invented."""


def play(run: Callable[[str], None], tell: Callable[[str], None]) -> list[str]:
    """Go through the commands in the current folder, and return the final reports' names."""
    try:
        check_outputs([Path("report.pdf")], ReportStyle())
        suffixes = ["html", "pdf"]
    except MissingDependencyError as error:
        tell(f"The reports will be HTML only. {error}")
        suffixes = ["html"]

    def outputs(name: str) -> str:
        return " ".join(f"-o {name}.{suffix}" for suffix in suffixes)

    patients = make_patients()
    write_exports(patients, Path())
    year_before = date(2021, 5, 1)

    tell("The first year: load the roster and three streams.")
    run("ingest cohort roster.csv --cohort crisp --index-date diagnosed")
    run("ingest stream hospital-2021.csv --stream hospital")
    run("ingest stream pathology-2021.csv --stream pathology")
    run(
        'ingest stream claims-2021.csv --stream claims --id-column "Member No" '
        '--date-column "Service Date" --date-format %m/%d/%Y --all-positive'
    )
    tell("Draw a sample by risk, review its charts (the demo makes them up), and report.")
    run(
        f"anchor draw --anchor 2021 --size 180 --through {year_before} --risk age_group "
        "--seed 2021 -o worklist-2021.csv"
    )
    review_charts(
        patients, Path("worklist-2021.csv"), Path("reviewed-2021.csv"), year_before, lost=4
    )
    run("ingest anchor reviewed-2021.csv --anchor 2021")
    run(f"report {TITLE} {outputs('report-2021')}")

    tell("A year later. Each stream remembers how its files are read.")
    for stream in ("hospital", "pathology", "claims"):
        run(f"ingest stream {stream}-2022.csv --stream {stream}")
    run(
        f"anchor draw --anchor 2022 --size {ANCHOR_SIZE} --through {THROUGH} --seed {SEED} "
        "-o worklist-2022.csv"
    )
    review_charts(patients, Path("worklist-2022.csv"), Path("reviewed-2022.csv"), THROUGH)
    run("ingest anchor reviewed-2022.csv --anchor 2022")
    run("link")
    run("estimate")
    run(f"report --by hospital {TITLE} {outputs('report')}")

    tell("Write a version that is safe to publish, and check both runs against their files.")
    run(f"report --run 2 --public {TITLE} {outputs('report-public')}")
    run("runs verify")
    _play_claims(run, tell)
    return [f"report.{suffix}" for suffix in suffixes]


def _play_claims(run: Callable[[str], None], tell: Callable[[str], None]) -> None:
    tell("Aside, in a second database: raw claims become a stream, by a code list and a rule.")
    for command in (
        "ingest cohort roster.csv --cohort crisp --index-date diagnosed",
        'ingest stream raw-claims.csv --stream claims --id-column "Member No" '
        '--date-column "Service Date" --code-column "DX*" --codes C77-C79 --except-codes C77.3',
        "streams set claims --from-day 180 --days 2 --apart 30",
    ):
        run(f"--db claims.db {command}")
