"""Checking the arguments of public functions, since nothing in a notebook checks their types."""

from datetime import date, datetime

from surveil.common.errors import SurveilError


def require_sequences(**arguments: object) -> None:
    """Refuse a bare string where several values are expected. It would be read letter by letter."""
    for name, value in arguments.items():
        if isinstance(value, str) and value:
            raise SurveilError.because(
                "not-a-sequence",
                f"{name} takes several values.",
                f"Write one as ({value!r},).",
                option=name,
            )


def require_dates(**arguments: object) -> None:
    """Refuse anything but a date or None, including a datetime."""
    for name, value in arguments.items():
        if isinstance(value, datetime) or not isinstance(value, date | None):
            raise SurveilError.because(
                "not-a-date",
                f"{name} takes a date, such as datetime.date(2022, 5, 1).",
                option=name,
            )
