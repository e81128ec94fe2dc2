"""Filling an empty database with the synthetic registry."""

from pathlib import Path

from surveil.api.anchor import draw_anchor
from surveil.api.ingest.anchor import ingest_anchor
from surveil.api.ingest.cohort import ingest_cohort
from surveil.api.ingest.stream import ingest_stream
from surveil.api.status import status
from surveil.errors import Problem, SurveilError
from surveil.example.exports import MAPPINGS, YEARS, fresh_folder, review_charts, write_exports
from surveil.example.patients import ANCHOR_SIZE, SEED, THROUGH, make_patients
from surveil.files import StrPath
from surveil.mapping import ColumnMapping


def load_demo(db: StrPath, folder: StrPath) -> Path:
    """Store the demo's synthetic cohort, streams and reviewed anchor, ready for a report.

    Returns the folder that holds the files which were ingested.

    Args:
        db: A SQLite file or a postgresql:// URL that has no cohort yet.
        folder: Where to write the files. If it holds anything, they go in a new folder inside it.
    """
    if status(db).cohorts:
        raise SurveilError(
            Problem(
                "database-in-use",
                "The database already has a cohort, and synthetic patients do not belong there.",
                "Load the demo into a new database.",
            )
        )
    patients = make_patients()
    home = fresh_folder(Path(folder))
    write_exports(patients, home)
    ingest_cohort(
        db,
        home / "roster.csv",
        cohort="crisp",
        outcome="breast cancer recurrence",
        mapping=ColumnMapping(index_date="diagnosed"),
    )
    for stream, mapping in MAPPINGS.items():
        files = (home / f"{stream}-{year}.csv" for year in YEARS)
        ingest_stream(db, *files, stream=stream, mapping=mapping)
    worklist, reviewed = home / "worklist-2022.csv", home / "reviewed-2022.csv"
    draw_anchor(db, anchor="2022", size=ANCHOR_SIZE, through=THROUGH, seed=SEED, worklist=worklist)
    review_charts(patients, worklist, reviewed, THROUGH)
    ingest_anchor(db, reviewed, anchor="2022")
    return home
