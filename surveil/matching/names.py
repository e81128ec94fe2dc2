"""What is known of names beyond their spelling: whose nicknames they are, and how common."""

from functools import cache
from itertools import product
from string import ascii_lowercase

import polars as pl
from nicknames import NickNamer

# A first name and surname that one person in this many would have are a common name.
_COMMON_ONE_IN = 200_000

# A small roster cannot show which names are common, so these count as common in any: the
# commonest surnames of the 2010 US census, and the one that is given to the unidentified.
_COMMON_SURNAMES = """
    smith johnson williams brown jones garcia miller davis rodriguez martinez hernandez lopez
    gonzalez wilson anderson thomas taylor moore jackson martin lee perez thompson white harris
    sanchez clark ramirez lewis robinson walker young allen king wright scott torres nguyen doe
    """.split()  # noqa: SIM905
_COMMON_SURNAME_SHARE = 3e-3
_FAMILIAR_FIRST_NAME_SHARE = 2e-3


@cache
def _formal_names() -> dict[str, str]:
    """For every name in the nickname table, those that it is short for, each between spaces."""
    table = NickNamer()
    short = {name: f" {' '.join(sorted(of))} " for name, of in table.canonical_lookup.items()}
    return dict.fromkeys(table.nickname_lookup, "") | short


def short_for(first_name: pl.Expr) -> pl.Expr:
    return first_name.replace_strict(_formal_names(), default="")


def unheard_of(first_name: pl.Expr, known: pl.Series) -> pl.Expr:
    """True if a name has three letters in a row, or an ending, that no known name has."""
    names = {*known.drop_nulls().unique(), *_formal_names()}
    heard = {f"{name} "[start : start + 3] for name in names for start in range(len(name) - 1)}
    possible = map("".join, product(ascii_lowercase, ascii_lowercase, f"{ascii_lowercase} "))
    return (first_name + " ").str.contains_any([run for run in possible if run not in heard])


def has_common_name(members: pl.DataFrame) -> pl.Series:
    """Whether each member's name is one that a neighbour may well have too."""

    def share(name: str, known: list[str], least: float) -> pl.Expr:
        others = (pl.len().over(name) - 1) / pl.len()
        return pl.max_horizontal(others, pl.col(name).is_in(known) * least)

    first = share("first_name", list(_formal_names()), _FAMILIAR_FIRST_NAME_SHARE)
    last = share("last_name", _COMMON_SURNAMES, _COMMON_SURNAME_SHARE)
    return members.select(first * last * _COMMON_ONE_IN >= 1).to_series()
