"""The helper processes that wait between runs."""

import contextlib
from collections import deque
from collections.abc import Iterator
from typing import TypeVar

Item = TypeVar("Item")


def taken(idle: deque[Item]) -> Iterator[Item]:
    """Take them out one by one, the latest first. Several threads may do so at once."""
    with contextlib.suppress(IndexError):
        while True:
            yield idle.pop()
