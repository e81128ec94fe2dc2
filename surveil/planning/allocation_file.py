"""Reading the sample size of each stratum from a file, such as `plan` writes."""

from collections.abc import Mapping, Sequence

from surveil.errors import InputError
from surveil.mapping import value_key
from surveil.planning.allocation import FEWEST
from surveil.readers.small_table import SmallTable
from surveil.text import listed


def read_allocation(
    name: str,
    sheet: SmallTable,
    columns: Sequence[str],
    members: Mapping[tuple[str, ...], int],
    total: int | None,
) -> dict[tuple[str, ...], int]:
    """Sizes for exactly the roster's strata, which must add up to `total` if that is given."""
    if missing := [column for column in (*columns, "size") if column not in sheet.columns]:
        raise _refusal(
            name, [f"It has no column {listed(missing)}. It needs the strata's columns and size."]
        )
    strata = {tuple(map(value_key, place)): place for place in members}
    sizes: dict[tuple[str, ...], int] = {}
    problems = []
    for line, row in sheet.rows:
        place = strata.get(tuple(value_key(row[column]) for column in columns))
        if place is None:
            problems.append(f"Line {line}: the roster has no such stratum. Correct or remove it.")
        elif place in sizes:
            problems.append(f"Line {line}: the stratum is listed twice. Keep one row for it.")
        else:
            size = row["size"].removesuffix(".0")
            sizes[place] = int(size) if size.isdecimal() else 0
            fewest, most = min(FEWEST, members[place]), members[place]
            if not fewest <= sizes[place] <= most:
                problems.append(f"Line {line}: give a whole size from {fewest} to {most:,}.")
    if unlisted := [" / ".join(place) for place in members if place not in sizes]:
        problems.append(f"Every stratum must be sampled. Add a row for: {listed(unlisted, 10)}.")
    if not problems and total not in (None, sum(sizes.values())):
        problems.append(f"Its sizes add up to {sum(sizes.values()):,}. Leave out --size {total}.")
    if problems:
        raise _refusal(name, problems)
    return sizes


def _refusal(name: str, problems: Sequence[str]) -> InputError:
    return InputError("\n  ".join([f"{name} cannot be used; nothing was drawn.", *problems[:20]]))
