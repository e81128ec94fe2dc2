"""Catching the slips of a notebook, where nothing checks the annotations."""

from datetime import date, datetime

from surveil.common.errors import Problem, SurveilError


def require_sequences(**arguments: object) -> None:
    """A bare text would be taken letter by letter."""
    for name, value in arguments.items():
        if isinstance(value, str) and value:
            raise SurveilError(
                Problem(
                    "not-a-sequence",
                    f"{name} takes several values.",
                    f"Write one as ({value!r},).",
                    option=name,
                )
            )


def require_dates(**arguments: object) -> None:
    for name, value in arguments.items():
        if isinstance(value, datetime) or not isinstance(value, date | None):
            raise SurveilError(
                Problem(
                    "not-a-date",
                    f"{name} takes a date, such as datetime.date(2022, 5, 1).",
                    option=name,
                )
            )
