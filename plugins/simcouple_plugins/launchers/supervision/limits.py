"""A run's limits as plain data, which a supervisor can unpickle without importing pydantic."""

from collections.abc import Sequence
from typing import NamedTuple


class Limits(NamedTuple):
    """Each is documented as the option of the same name, in `LaunchOptions`."""

    timeout: float | None
    memory: float | None
    stall: float | None
    fail_if: Sequence[str]
    require: Sequence[tuple[str, int | None]]
    """Each text, with its `last_lines` if it must come at the end."""
    logs: Sequence[str]
    retry_if: Sequence[str]
    retry_wait: float
    retry_limit: int
