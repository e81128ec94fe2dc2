"""Any bytes give rows or a refusal, within a cap on memory and time."""

import io
import random
import subprocess
import sys
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import polars as pl
import pytest

from surveil.common.errors import InputError
from tests.readers.files import CLEAN, FAULTS, records
from tests.readers.workbooks import CLEAN as ROWS
from tests.readers.workbooks import WRITERS, Drawn, zipped

TRIALS = 150
MOST_SECONDS = 10
MOST_MEGABYTES = 700
PIECES = [b"\0", b"\xff", b"\n", b'"', b",", b"<", b" ", b"-", b"999999999", b"\xff\xff\xff\x7f"]
NAACCR = (
    '<NaaccrData><Patient><Item naaccrId="patientIdNumber">1</Item>'
    '<Tumor><Item naaccrId="result">1</Item></Tumor></Patient></NaaccrData>'
)


def parquet():
    frame = pl.read_csv(CLEAN.encode(), try_parse_dates=True)
    frame.write_parquet(content := io.BytesIO(), compression="uncompressed")
    return content.getvalue()


SEEDS = {
    **{
        name: lambda writer=writer: writer(Drawn(ROWS, merges=[(1, 2, 2, 2)]))
        for name, writer in WRITERS.items()
    },
    "delimited": CLEAN.encode,
    "labels": (FAULTS / "qualtrics.csv").read_bytes,
    "aligned": (FAULTS / "ssms.rpt").read_bytes,
    "fixed-width": (FAULTS / "cclf-fixed.txt").read_bytes,
    "layout": (FAULTS / "cclf-layout.csv").read_bytes,
    "naaccr": NAACCR.encode,
    "parquet": parquet,
}


def mutated(content, chance):
    """Change a few bytes: inside a zip's part, so that its checksum does not give it away."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
        name = chance.choice([*parts, *3 * [n for n in parts if "sheet1" in n or "content" in n]])
        return zipped(parts | {name: mutated(parts[name] or b" ", chance)})
    changed = bytearray(content)
    for _ in range(chance.randint(1, 3)):
        digits = [at for at, byte in enumerate(changed) if byte in b"0123456789"]
        at = chance.choice(chance.choice([digits or [0], range(len(changed) + 1)]))
        piece = chance.choice([chance.choice(PIECES), chance.randbytes(1), b""])
        changed[at : at + chance.choice([0, len(piece), len(piece), 5])] = piece
    return bytes(changed)


def fuzz(kind, path, trials):
    chance, seed = random.Random(kind), SEEDS[kind]()
    file, options = path, {}
    if kind in ("fixed-width", "layout"):
        file = path if kind == "fixed-width" else FAULTS / "cclf-fixed.txt"
        layout = path if kind == "layout" else FAULTS / "cclf-layout.csv"
        options = {"layout": str(layout), "all_positive": True}
    for trial in range(trials):
        path.write_bytes(mutated(seed, chance))
        started = time.process_time()
        with suppress(InputError):
            records(file, **options)
        assert time.process_time() - started < MOST_SECONDS, trial


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="The peak memory is read from /proc")
@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_file_gives_rows_or_a_refusal(tmp_path, kind):
    command = [sys.executable, "-m", "tests.readers.test_fuzz", kind, str(tmp_path / "input")]
    root = Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr[-3000:]
    assert int(done.stdout) < MOST_MEGABYTES * 1024


if __name__ == "__main__":
    fuzz(sys.argv[1], Path(sys.argv[2]), TRIALS)
    print(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
