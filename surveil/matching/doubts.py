"""What sends a pair to review, however high or low its probability.

The model weighs "one person" against "two strangers". Relatives and namesakes are neither: they
agree on most fields at once. So a pair must also agree on something that would tell them apart.
"""

import polars as pl

from surveil.matching import reasons
from surveil.matching.names import has_common_name, unheard_of

REVIEW_FROM = 0.1
_GENERATION_YEARS = 12
# Until 2011, numbers that were applied for together were issued in sequence.
# Swapping the last two digits moves a number by nine at least.
_SSNS_IN_SEQUENCE = 9
# With fewer sound pairs, or fewer coincidences expected, a count says nothing about its cause.
_LEAST_SOUND = 200
_LEAST_EXPECTED = 5
# Names have lost their spaces by now, so "Twin B Zinnia" is twinbzinnia.
_BIRTH_ORDER = r"(?:twin|triplet|quad|baby|infant|newborn|^boy|^girl)+(?:boy|girl)?(i+|t[wh]|.)"


def is_candidate() -> pl.Expr:
    """Whether a pair, with its `odds` and each field's level, is worth anyone's attention."""
    likely = pl.col("odds") >= REVIEW_FROM / (1 - REVIEW_FROM)
    unlike = (_is(field, "different") for field in ("first_name", "birth_date", "sex"))
    housemate = pl.all_horizontal(unlike) & ~_is("ssn", "exact", "typo")
    # Surname and home often change together, which the model takes for three separate accidents.
    like_name = _is("first_name", "typo", "nickname") | _is("last_name", "former")
    lasting = _is("first_name", "exact") | (like_name & ~_is("ssn", "different"))
    lasting &= _is("birth_date", "exact") & ~_is("sex", "different")
    return (likely & ~housemate) | lasting


def doubts(pairs: pl.DataFrame, members: pl.DataFrame) -> pl.Series:
    """Return the reason why each pair needs review, or null.

    A pair has each field's level under the field's name, and its values under `member_FIELD` and
    `record_FIELD`. Each is one of the stream's people with their likeliest `member`.
    """
    name = _is("first_name", "exact") & (pl.col("record_first_name").str.len_bytes() > 1)
    name |= _is("first_name", "swapped") & (_given_name() == pl.col("member_first_name"))
    # Those that search the roster become columns, or each use of one would search it again.
    facts = pairs.with_columns(
        same_name=name,
        mistyped_name=_mistyped_first_name(members),
        plain_slip=_makes_no_other_name() | _spells_no_name(members),
        same_ssn=_same_ssn(members, name),
        common_name=has_common_name(members).gather(pairs["member"]),
    )
    return facts.select(_doubt()).to_series()


def _doubt() -> pl.Expr:
    name, mistyped_name, ssn = pl.col("same_name"), pl.col("mistyped_name"), pl.col("same_ssn")
    other_ssn = ~ssn & ~_is("ssn", "missing", "exact")
    born = _is("birth_date", "exact")
    mistyped_birth = _is("birth_date", "typo") & (_years_apart() < _GENERATION_YEARS)
    home = _is("address", "exact", "similar") | _is("postcode", "exact")
    moved = _is("address", "different") | _is("postcode", "different", "typo")
    sparse = _is("first_name", "missing") | _is("birth_date", "missing")
    unlike_name = ~(name | mistyped_name | _is("first_name", "nickname"))
    unlike_birth = ~(born | (mistyped_birth & (_years_apart() == 0)))
    no_spouse = ~(unlike_name & unlike_birth) | _coincidence(unlike_name, unlike_birth, among=ssn)
    # Relatives have SSNs of their own, so they would show among the pairs whose SSNs differ.
    no_relatives = _coincidence(~(name & born), other_ssn, among=~_is("ssn", "missing"))
    no_twin = no_relatives & ~_in_sequence().fill_null(False)
    no_parent = no_relatives | ~(name & _is("birth_date", "different"))
    plain_slip = ~other_ssn & pl.col("plain_slip")
    nickname = _is("first_name", "nickname") & born & ~other_ssn
    surname = _is("last_name", "exact", "typo", "swapped", "former")
    same_street = _is("address", "similar")
    same_door = surname & _is("address", "exact")
    return (
        pl.when(_is("sex", "different"))
        .then(pl.lit(reasons.SEX))
        .when(_numbered_differently())
        .then(pl.lit(reasons.TWIN))
        .when(ssn & no_spouse & no_parent)
        .then(None)
        .when(ssn & ~(_is("first_name", "missing") & _is("birth_date", "missing")))
        .then(pl.lit(reasons.SHARED_SSN))
        .when(sparse & no_twin & home & surname & (name | born))
        .then(None)
        .when(sparse)
        .then(pl.lit(reasons.SPARSE))
        .when(~(name | nickname | (mistyped_name & (plain_slip | no_twin))))
        .then(pl.lit(reasons.TWIN))
        .when(~(born | mistyped_birth))
        .then(pl.lit(reasons.PARENT))
        .when(_is("last_name", "different") & moved & ~home)
        .then(pl.lit(reasons.MARRIED_AND_MOVED))
        .when(
            ((other_ssn | mistyped_birth | moved) & ~home)
            | (other_ssn & ~same_door & ~no_relatives)
        )
        .then(pl.lit(reasons.NAMESAKE))
        .when(pl.col("common_name") & _another_address() & ~(no_relatives & same_street))
        .then(pl.lit(reasons.COMMON_NAME))
    )


def _coincidence(one: pl.Expr, other: pl.Expr, *, among: pl.Expr) -> pl.Expr:
    """Whether each error is so common in this stream that chance explains the pairs with both.

    Relatives would show as more such pairs than independent errors give.
    """

    def count(pairs: pl.Expr) -> pl.Expr:
        return (among & pairs).sum().cast(pl.Float64)

    sound = count(~one & ~other)
    expected = count(one & ~other) * count(~one & other) / (sound + 1)
    has_enough = (sound >= _LEAST_SOUND) & (expected >= _LEAST_EXPECTED)
    return has_enough & (count(one & other) <= expected + 2 * expected.sqrt())


def _is(field: str, *levels: str) -> pl.Expr:
    return pl.col(field).is_in(levels)


def _numbered_differently() -> pl.Expr:
    """True if both names tell one child of a birth from another, as Twin1 and Twin2 do."""

    def mark(side: str) -> pl.Expr:
        name = pl.concat_str(f"{side}_first_name", f"{side}_last_name", ignore_nulls=True)
        return pl.coalesce(name.str.extract(r"(\d+)"), name.str.extract(_BIRTH_ORDER))

    return (mark("member") != mark("record")).fill_null(False)


def _another_address() -> pl.Expr:
    """True if the house numbers differ, by more than a slip if the street is the same."""
    member, record = (pl.col(f"{s}_address").str.extract(r"^(\d+)") for s in ("member", "record"))
    slip = (member.str.head(1) == record.str.head(1)) | (member.str.tail(1) == record.str.tail(1))
    slip |= member == record.str.reverse()
    return (
        pl.when(_is("address", "different"))
        .then((member != record).fill_null(True))
        .otherwise(~slip.fill_null(True))
    )


def _gap(member: pl.Expr, record: pl.Expr) -> pl.Expr:
    return (member.cast(pl.Int64, strict=False) - record.cast(pl.Int64, strict=False)).abs()


def _in_sequence() -> pl.Expr:
    return _gap(pl.col("member_ssn"), pl.col("record_ssn")) < _SSNS_IN_SEQUENCE


def _same_ssn(members: pl.DataFrame, same_name: pl.Expr) -> pl.Expr:
    """True if only this member has the SSN, and the record's differs by no more than a slip."""
    member, record = pl.col("member_ssn"), pl.col("record_ssn")
    numbers = members["ssn"].drop_nulls()
    slip = _is("ssn", "typo") & (same_name | ~_in_sequence())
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
    """True if the first names differ by one slip, but not in the ways that twins' names do."""
    member, record = pl.col("member_first_name"), _given_name()
    length = member.str.len_chars()
    rhyme = member.str.head(1) != record.str.head(1)  # Jayden and Kayden
    ending = member.str.strip_chars_end("aeiouy") == record.str.strip_chars_end("aeiouy")  # Paula
    short = (length < 5) & (length == record.str.len_chars())  # Joan and John
    real = record.is_in(members["first_name"].drop_nulls().unique().implode())
    # Zinnia A and Zinnia B, or Zinnia and Zinnia 2.
    marked = member.str.replace(r"[a-d]$|\d+$", "") == record.str.replace(r"[a-d]$|\d+$", "")
    marked |= member == record.str.strip_chars("0123456789")
    marked |= record == member.str.strip_chars("0123456789")
    slip = _is("first_name", "typo", "swapped") & ~(
        rhyme | ((ending | short) & ~_same_letters()) | real | marked
    )
    return slip.fill_null(False)


def _same_letters() -> pl.Expr:
    member, record = (
        n.str.split("").list.sort() for n in (pl.col("member_first_name"), _given_name())
    )
    return member == record


def _spells_no_name(members: pl.DataFrame) -> pl.Expr:
    """True if the record's first name is no real name, as Lilq is for Lily.

    A name with other vowels, or with an initial added, may still be a twin's.
    """
    member, record = pl.col("member_first_name"), _given_name()
    consonants = [name.str.replace_all("[aeiouy]", "") for name in (member, record)]
    twin = (consonants[0] == consonants[1]) | record.str.starts_with(member)
    return (unheard_of(record, members["first_name"]) & ~twin).fill_null(False)


def _makes_no_other_name() -> pl.Expr:
    """True for two swapped letters or a slip in a long name, but not for Maria and Marta."""
    member, record = pl.col("member_first_name"), _given_name()
    lengths = member.str.len_chars(), record.str.len_chars()
    long = pl.max_horizontal(lengths) >= pl.when(lengths[0] == lengths[1]).then(8).otherwise(6)
    return (_same_letters() | (long & (member.str.tail(1) == record.str.tail(1)))).fill_null(False)
