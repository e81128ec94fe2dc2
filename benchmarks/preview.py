"""A preview of a gigabyte of text takes at most twice as long as one of a megabyte.

Run as: python -m benchmarks.preview [MEGABYTES]
"""

import gzip
import statistics
import sys
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from surveil import preview

MOST_RATIO = 2
TURNS = 9


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes] | BufferedIOBase]:
    if path.suffix == ".zip":
        with (
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open("records.csv", "w", force_zip64=True) as member,
        ):
            yield member
    else:
        with gzip.open(path, "wb", 1) if path.suffix == ".gz" else path.open("wb") as file:
            yield file


def _seconds(path: Path, megabytes: int) -> float:
    rows = (f"{n * 7919:010},positive,2022-05-{n % 28 + 1:02}\n" for n in range(10**6 // 31))
    megabyte = "".join(rows).encode()
    with _opened(path) as file:
        file.write(b"patient_id,result,event_date\n")
        for _ in range(megabytes):
            file.write(megabyte)
    times = []
    for _ in range(TURNS):
        started = time.perf_counter()
        if problems := preview(path).problems:
            sys.exit(str(problems[0]))
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def main(megabytes: int) -> int:
    ratios = []
    for ending in ".csv", ".csv.gz", ".zip":
        with TemporaryDirectory() as folder:
            small, large = (_seconds(Path(folder, f"a{ending}"), size) for size in (1, megabytes))
        ratios.append(large / small)
        print(
            f"{ending}: 1 MB {small:.3f} s, {megabytes:,} MB {large:.3f} s, ratio {ratios[-1]:.2f}"
        )
    return int(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1000))
