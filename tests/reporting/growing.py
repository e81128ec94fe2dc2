"""A synthetic registry that gains members each year, and loses some to death and moving away."""

import csv
import random
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from tests.registry import write

THROUGH = date(2023, 12, 31)


@dataclass(frozen=True)
class Patient:
    id: str
    hospital: str
    diagnosed: date
    onset: date | None
    recorded: bool
    lost: date | None
    died: date | None


def make_patients(size, seed=0, moving=0.2):
    """They are diagnosed from 2019 to 2024, and listed in that order."""
    chance = random.Random(seed)

    def after(day, share):
        return day + timedelta(chance.randint(30, 1400)) if chance.random() < share else None

    patients = []
    for number in range(size):
        diagnosed = date(2019, 1, 1) + timedelta(number * 2190 // size)
        onset, lost, died = (after(diagnosed, share) for share in (0.5, moving, 0.15))
        if onset and died and died < onset:
            onset = None
        hospital, recorded = chance.choice(["North", "South"]), chance.random() < 0.5
        patients.append(Patient(f"P{number}", hospital, diagnosed, onset, recorded, lost, died))
    return patients


def list_members(registry, patients, until):
    """Ingest the roster of those diagnosed before a year."""
    listed = [p for p in patients if p.diagnosed.year < until]
    registry.roster(
        [f"{p.id},{p.hospital},{p.diagnosed},{p.died or ''}" for p in listed],
        "patient_id,hospital,diagnosed,died",
        "--cohort study --index-date diagnosed --death-date died",
    )


def review(registry, patients, command):
    """Run a command that writes a worklist, and ingest what its charts say."""
    registry.run(f"{command} --anchor review -o worklist{registry.files}.csv")
    with Path(f"worklist{registry.files}.csv").open(encoding="utf-8-sig") as file:
        drawn = {row["patient_id"] for row in csv.DictReader(file)}

    def result(p):
        ends = {"positive,{},,": p.onset, "negative,,{},": p.lost, "negative,,,{}": p.died}
        seen = [(day, form.format(day)) for form, day in ends.items() if day and day <= THROUGH]
        return min(seen)[1] if seen else "negative,,,"

    rows = [f"{p.id},{result(p)}" for p in patients if p.id in drawn]
    header = "patient_id,result,event_date,lost_date,death_date"
    registry.run(f"ingest anchor {write('results.csv', header, rows)} --anchor review")
    registry.files += 1


def load(registry, patients, charts, until=2023):
    """Review an anchor, drawn by hospital from those diagnosed before a year."""
    list_members(registry, patients, until)
    found = (p for p in patients if p.recorded and p.onset and p.onset < (p.lost or date.max))
    registry.stream([f"{p.id},positive,{p.onset}" for p in found if p.onset <= THROUGH])
    draw = f"anchor draw --size {charts} --through {THROUGH} --strata hospital --seed 1"
    review(registry, patients, draw)
