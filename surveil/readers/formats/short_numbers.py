"""Numbers that were stored with too few digits.

In single precision 174.9 is 174.899993896..., and other programs pass it on so. SAS, with a length
of 4, cuts it to 174.89990234375. Both are read as 174.9. A whole number that is too large for its
precision is written in scientific notation, which the checks refuse.
"""

import math

import polars as pl

from surveil.readers.formats.table import as_text, showing_rounding, translated

CODE_DECIMALS = 2
NEAR_A_CODE = r"^[0-9]{1,3}\.[0-9]{2}(?:99[0-9]+|00[0-9]+)$"
"""An ICD-9 code, with the error that four bytes leave in it."""
SHORTEST_NEAR_A_CODE = len("8.450001")
FOUR_BYTES_ERROR = 2**-20


def cut_numbers_as_text(numbers: pl.Series, bits: int) -> pl.Series:
    """Write each number as the shortest decimal that gives it when cut to so many bits."""
    numbers = numbers.fill_nan(None)
    texts = as_text(numbers)
    fractions = texts.filter(numbers != numbers.floor()).unique()
    texts = texts.replace({text: _uncut(float(text), bits) for text in fractions})
    return showing_rounding(texts, numbers.abs() >= 2**bits)


def _uncut(number: float, bits: int) -> str:
    size = abs(number)
    # A transport file counts in sixteens, so its first three bits may be wasted.
    step = 2.0 ** (math.frexp(size)[1] - bits + (0 if bits % 8 else -math.frexp(size)[1] % 4))
    if step > 10**-CODE_DECIMALS:
        return f"{number:.6E}"
    for decimals in range(1, 16):
        shortest = math.ceil(size * 10**decimals) / 10**decimals
        if shortest < size + step:
            return str(math.copysign(shortest, number))
    return str(number)


def restored_codes(texts: pl.Series) -> pl.Series:
    """Turn codes such as 174.89999, which were once single-precision numbers, back into 174.9."""
    if not (is_long := texts.str.len_bytes() >= SHORTEST_NEAR_A_CODE).any():
        return texts
    long = texts.filter(is_long)
    codes = {
        text: f"{code:g}"
        for text in long.filter(long.str.contains(NEAR_A_CODE)).unique()
        if math.isclose(
            code := round(float(text), CODE_DECIMALS), float(text), rel_tol=FOUR_BYTES_ERROR
        )
    }
    return translated(texts, codes, pl.String()).fill_null(texts) if codes else texts
