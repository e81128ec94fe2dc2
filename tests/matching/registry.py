"""A database with one cohort and the stream "lab", driven as a user would."""

import csv
from itertools import count
from pathlib import Path

import surveil
from surveil import export_matches, review_matches, run_matching

BY_KEY = surveil.ColumnMapping(link_on=("mrn", "facility"), all_positive=True)
BY_NAME = surveil.ColumnMapping(no_id=True, all_positive=True)

_numbers = count()


def write(rows):
    path = Path(f"file{next(_numbers)}.csv")
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def keyed(*texts):
    """Rows from `mrn facility`, or `patient_id mrn facility`."""
    names = ("facility", "mrn", "patient_id")
    return [dict(zip(names, reversed(text.split(" ")), strict=False)) for text in texts]


class Registry:
    def __init__(self, db):
        self.db = db

    def roster(self, rows):
        rows = [{"patient_id": f"M{number}", **row} for number, row in enumerate(rows)]
        return surveil.ingest_cohort(self.db, write(rows), cohort="study").file

    def stream(self, rows, mapping, **options):
        options = {"stream": "lab", "mapping": mapping, "allow_unmatched": True, **options}
        surveil.ingest_stream(self.db, write(rows), **options)
        return surveil.list_imports(self.db)[-1]

    def run(self):
        return run_matching(self.db, stream="lab")

    def sheet(self, **options):
        """The exported lines, in the order of the stream's files."""
        export_matches(self.db, stream="lab", output="sheet.csv", **options)
        with Path("sheet.csv").open(encoding="utf-8-sig", newline="") as file:
            return sorted(csv.DictReader(file), key=lambda r: (int(r["import"]), int(r["row"])))

    def links(self):
        return [f"{line['status']} {line['patient_id']}".strip() for line in self.sheet()]

    def review(self, lines):
        return review_matches(self.db, write(lines))

    def decide(self, index, decision, **changes):
        return self.review([self.sheet()[index] | {"decision": decision, **changes}])

    def flagged(self):
        return surveil.link(self.db).cells.n4
