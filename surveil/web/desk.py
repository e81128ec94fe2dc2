"""The earlier names of `surveil.web.context`."""

from surveil.web.context import ServerState as Desk
from surveil.web.context import cohort, result_of
from surveil.web.context import server_state as desk

__all__ = ["Desk", "cohort", "desk", "result_of"]
