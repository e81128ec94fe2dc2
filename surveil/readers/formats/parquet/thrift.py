"""Thrift's compact protocol, in which Parquet writes its footer and the headers of its pages.

A struct is a dict from field numbers to values. The bytes `15 06 18 02 69 64 00` are
`{1: 3, 2: b"id"}`.
"""

from typing import Any

Struct = dict[int, Any]
TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT = range(1, 13)


class Reader:
    """Reads values in order. Damaged bytes raise `IndexError` or `ValueError`."""

    def __init__(self, content: bytes, position: int = 0) -> None:
        self._content = content
        self.position = position

    def struct(self) -> Struct:
        fields, number = {}, 0
        while start := self._byte():
            step, kind = divmod(start, 16)
            number = number + step if step else self._value(I16)
            fields[number] = kind == TRUE if kind in (TRUE, FALSE) else self._value(kind)
        return fields

    def _value(self, kind: int) -> Any:
        if kind in (I16, I32, I64):
            number = self._unsigned()
            return (number >> 1) ^ -(number & 1)
        if kind == STRUCT:
            return self.struct()
        if kind in (BINARY, DOUBLE):
            size = self._unsigned() if kind == BINARY else 8
            self.position += size
            return self._content[self.position - size : self.position]
        if kind in (LIST, SET):
            count, kind = divmod(self._byte(), 16)
            return [self._value(kind) for _ in range(count if count < 15 else self._unsigned())]
        if kind in (TRUE, FALSE, BYTE):
            return self._byte()
        raise ValueError(kind)

    def _byte(self) -> int:
        self.position += 1
        return self._content[self.position - 1]

    def _unsigned(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return number
        raise ValueError(number)


class Long(int):
    """A number to write as an i64. A plain `int` is written as an i32."""


class Byte(int):
    """A number to write as an i8."""


KINDS = {int: I32, Long: I64, Byte: BYTE, bytes: BINARY, list: LIST, dict: STRUCT}


def packed(value: Any) -> bytes:
    """Return the bytes of a struct, or of a value in one. No list may be empty."""
    if isinstance(value, dict):
        return b"".join(_field(*field) for field in sorted(value.items())) + b"\0"
    if isinstance(value, list):
        start = bytes([0xF0 | KINDS[type(value[0])]]) + _unsigned(len(value))
        return start + b"".join(map(packed, value))
    if isinstance(value, bytes):
        return _unsigned(len(value)) + value
    if isinstance(value, Byte):
        return bytes([value])
    return _unsigned(2 * value if value >= 0 else -2 * value - 1)


def _field(number: int, value: Any) -> bytes:
    if isinstance(value, bool):
        return bytes([TRUE if value else FALSE]) + packed(number)
    return bytes([KINDS[type(value)]]) + packed(number) + packed(value)


def _unsigned(number: int) -> bytes:
    digits = bytearray()
    while number >= 0x80:
        digits.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*digits, number])
