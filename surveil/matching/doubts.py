"""What sends a likely pair to review, however high its probability.

The model weighs "one person" against "two strangers". Relatives and namesakes are neither: they
agree on most fields at once. So a pair must also agree on something that would tell them apart.
"""

import polars as pl

_GENERATION_YEARS = 12
# Until 2011, numbers that were applied for together were issued in sequence.
_SSNS_IN_SEQUENCE = 10


def doubt(members: pl.DataFrame) -> pl.Expr:
    """Why a pair needs review, or null.

    The pair has each field's level under the field's name, and its values under `member_FIELD` and
    `record_FIELD`.
    """
    ssn = _same_ssn(members)
    other_ssn = ~ssn & ~_is("ssn", "missing", "exact")
    name = _is("first_name", "exact") & (pl.col("record_first_name").str.len_bytes() > 1)
    name |= _is("first_name", "swapped") & (_given_name() == pl.col("member_first_name"))
    mistyped_name = _mistyped_first_name(members)
    born = _is("birth_date", "exact")
    mistyped_birth = _is("birth_date", "typo") & (_years_apart() < _GENERATION_YEARS)
    home = _is("address", "exact", "similar") | _is("postcode", "exact")
    moved = _is("address", "different") | _is("postcode", "different", "typo")
    sparse = _is("first_name", "missing") | _is("birth_date", "missing")
    return (
        pl.when(_is("sex", "different"))
        .then(pl.lit("sex differs"))
        .when(ssn & (name | mistyped_name | born | (mistyped_birth & (_years_apart() == 0))))
        .then(None)
        .when(ssn & ~(_is("first_name", "missing") & _is("birth_date", "missing")))
        .then(pl.lit("may be a relative who shares the SSN"))
        .when(sparse)
        .then(pl.lit("too few details"))
        .when(~(name | (mistyped_name & ~other_ssn)))
        .then(pl.lit("may be a twin or other relative"))
        .when(~(born | mistyped_birth))
        .then(pl.lit("may be a parent, child or namesake"))
        .when((other_ssn | mistyped_birth | moved) & ~home)
        .then(pl.lit("may be a namesake"))
    )


def _is(field: str, *levels: str) -> pl.Expr:
    return pl.col(field).is_in(levels)


def _gap(member: pl.Expr, record: pl.Expr) -> pl.Expr:
    return (member.cast(pl.Int64, strict=False) - record.cast(pl.Int64, strict=False)).abs()


def _same_ssn(members: pl.DataFrame) -> pl.Expr:
    """The SSN is this member's alone, and the record has it or a slip that a twin's is not."""
    member, record = pl.col("member_ssn"), pl.col("record_ssn")
    numbers = members["ssn"].drop_nulls()
    slip = _is("ssn", "typo") & (_gap(member, record) >= _SSNS_IN_SEQUENCE)
    slip &= ~record.is_in(numbers.implode())
    shared = member.is_in(numbers.filter(numbers.is_duplicated()).implode())
    return ((_is("ssn", "exact") | slip) & ~shared).fill_null(False)


def _years_apart() -> pl.Expr:
    member, record = (pl.col(f"{side}_birth_date").str.head(4) for side in ("member", "record"))
    return _gap(member, record)


def _given_name() -> pl.Expr:
    swapped = _is("first_name", "swapped")
    return pl.when(swapped).then("record_last_name").otherwise("record_first_name")


def _mistyped_first_name(members: pl.DataFrame) -> pl.Expr:
    """One slip away, but not in the ways that twins' names are."""
    member, record = pl.col("member_first_name"), _given_name()
    length = member.str.len_chars()
    rhyme = member.str.head(1) != record.str.head(1)  # Jayden and Kayden
    ending = member.str.strip_chars_end("aeiouy") == record.str.strip_chars_end("aeiouy")  # Paula
    letters = [name.str.split("").list.sort() for name in (member, record)]
    short = (length < 5) & (length == record.str.len_chars()) & (letters[0] != letters[1])  # Joan
    real = record.is_in(members["first_name"].drop_nulls().unique().implode())
    slip = _is("first_name", "typo", "swapped") & ~(rhyme | ending | short | real)
    return slip.fill_null(False)
