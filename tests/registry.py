"""A registry to test with: tiny files in, through the real commands."""

import json
import shlex
from pathlib import Path

from click.testing import CliRunner

from surveil.cli import main

RESULTS = "patient_id,result,event_date"


def write(name, header, rows):
    Path(name).write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    return name


class Registry:
    def __init__(self, db):
        self.db = db
        self.files = 0

    def invoke(self, command):
        return CliRunner().invoke(main, ["--db", self.db, *shlex.split(command)])

    def run(self, command):
        result = self.invoke(command)
        assert result.exit_code == 0, result.output
        return result

    def json(self, command):
        return json.loads(self.run(f"{command} --format json").stdout)

    def refusal(self, command):
        """The message of a command that must be refused and leave the imports as they were."""
        before = self.invoke("imports list --format json").stdout
        result = self.invoke(command)
        assert result.exit_code == 1, result.output
        assert "fault of its own" not in result.stderr, result.stderr
        assert self.invoke("imports list --format json").stdout == before
        return result.stderr

    def file(self, rows, header=RESULTS):
        """Rows may be given as one string, with spaces between them."""
        self.files += 1
        return write(
            f"file{self.files}.csv", header, rows.split() if isinstance(rows, str) else rows
        )

    def roster(self, rows, header="patient_id", options="--cohort study"):
        return self.run(f"ingest cohort {self.file(rows, header)} {options}")

    def stream(self, rows, name="lab", options=""):
        return self.run(f"ingest stream {self.file(rows)} --stream {name} {options}")

    def anchor(self, rows, name="review", options="--through 2022-05-01"):
        return self.run(f"ingest anchor {self.file(rows)} --anchor {name} {options}")

    def cells(self, options=""):
        """The cells that are not empty."""
        return {cell: n for cell, n in self.json(f"link {options}")["cells"].items() if n}

    def warnings(self, command="link"):
        return {warning["code"] for warning in self.json(command)["warnings"]}

    def load_table(self, strata, options="--through 2022-05-01"):
        """Patients who link to these five cells in each hospital."""
        roster, stream, anchor = [], [], []
        says = [
            (False, "negative"),
            (True, "positive"),
            (True, None),
            (False, "positive"),
            (False, None),
        ]
        for hospital, cells in strata.items():
            for count, (flagged, result) in zip(cells, says, strict=True):
                for _ in range(count):
                    member = f"P{len(roster)}"
                    day = f"{2019 + len(roster) % 3}-{1 + len(roster) % 12:02}-15"
                    roster.append(f"{member},{hospital},{'old' if len(roster) % 2 else 'young'}")
                    if flagged:
                        stream.append(f"{member},positive,{day}")
                    if result:
                        anchor.append(f"{member},{result},{day if result == 'positive' else ''}")
        self.roster(roster, "patient_id,hospital,age_group")
        self.stream(stream)
        self.anchor(anchor, options=options)


# The CRISP table of Doerfler et al., split into invented hospitals: n15, n2, n4, n6, n37.
CRISP = {"A": (52, 4, 10, 8, 226), "B": (70, 3, 25, 6, 396), "C": (47, 5, 17, 5, 155)}
