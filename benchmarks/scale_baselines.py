"""What an analyst would write. Each runs as a process of its own, and loads only its library."""

import json
import sys
from collections.abc import Callable
from typing import Any


def read(file: str) -> Any:
    import pandas as pd

    return pd.read_csv(file, dtype={"patient_id": str})


def load(url: str, roster: str, stream: str) -> None:
    """Store both files with no check, key or index."""
    from sqlalchemy import create_engine

    engine = create_engine(url)
    read(roster).to_sql("members", engine, index=False)
    read(stream).to_sql("records", engine, index=False)


def merge(roster: str, stream: str, anchor: str) -> None:
    """Print the five cells."""
    records = read(stream)
    flagged = records.loc[records.result == "positive", ["patient_id"]].drop_duplicates()
    members = read(roster).merge(flagged, how="left", on="patient_id", indicator=True)
    members = members.merge(read(anchor), how="left", on="patient_id")
    flag, found = members["_merge"] == "both", members.result
    cells = {
        "n15": found == "negative",
        "n2": flag & (found == "positive"),
        "n4": flag & found.isna(),
        "n6": ~flag & (found == "positive"),
        "n37": ~flag & found.isna(),
    }
    print(json.dumps({name: int(cell.sum()) for name, cell in cells.items()}))


def scan(claims: str) -> None:
    """Print how many claims have a listed code, with no check and nothing stored."""
    import polars as pl

    listed = pl.any_horizontal(pl.col("^DX.*$").str.contains("^C7[789B]"))
    rows = pl.scan_csv(claims, infer_schema=False).filter(listed)
    print(rows.select("patient_id", "event_date").collect().height)


if __name__ == "__main__":
    baselines: dict[str, Callable[..., None]] = {"load": load, "merge": merge, "scan": scan}
    baselines[sys.argv[1]](*sys.argv[2:])
