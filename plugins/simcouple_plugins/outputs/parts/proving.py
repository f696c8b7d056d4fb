"""Ranking and proving what `locate` finds in a structured file."""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from heapq import nsmallest
from pathlib import Path
from typing import Any, NamedTuple

from simcouple import Reading
from simcouple_plugins.outputs.parts.locating import Candidate, Located
from simcouple_plugins.outputs.parts.rules import RuleError

_MOST_PLACES = 8
_SECONDS_FOR_MORE = 0.5
"""In a large file, the best place is worth waiting for, and further ones are not."""


class Find(NamedTuple):
    """A candidate that may be one step of a history."""

    candidate: Candidate
    history: Hashable
    """What it shares with the other steps, or None."""
    may_be_last: bool


def last_first(finds: Iterable[Find]) -> Iterator[Candidate]:
    """Rank a history's last step above its others, as a converged one repeats its value."""
    best: dict[Hashable, tuple[float, ...]] = {}
    last: dict[Hashable, Candidate] = {}
    for candidate, history, may_be_last in finds:
        other: Candidate | None = candidate
        if history is not None:
            best[history] = min(best.get(history, candidate.rank), candidate.rank)
            if may_be_last:
                other, last[history] = last.get(history), candidate
        if other:
            yield other._replace(rank=(*other.rank, 1))
    yield from (one._replace(rank=(*best[history], 0)) for history, one in last.items())


def proven_in_memory(
    path: Path, candidates: Iterable[Candidate], read: Callable[[dict[str, Any]], Reading]
) -> list[Located]:
    """Give each of the best candidates its first rule that reads it back with no warning.

    `read` works on the open file, which is too dear to parse again for each rule.
    """
    found: list[Located] = []
    best = nsmallest(_MOST_PLACES, candidates, key=lambda one: one.rank)
    deadline = time.process_time() + _SECONDS_FOR_MORE
    for candidate in best:
        if found and time.process_time() > deadline:
            break
        for rule in candidate.rules:
            try:
                reading = read(rule)
            except (RuleError, ValueError):
                continue
            is_there = reading.value == candidate.number and candidate.line in (None, reading.line)
            if is_there and not reading.warnings:
                found.append((rule, replace(reading, file=path.name)))
                break
    return found
