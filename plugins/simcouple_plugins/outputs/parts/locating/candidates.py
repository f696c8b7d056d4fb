"""Ranking the places that hold a number, and checking that their rules read it back."""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from heapq import nsmallest
from pathlib import Path
from typing import Any, NamedTuple

from simcouple import Reading
from simcouple_plugins.outputs.parts.rules import RuleError

MOST_PLACES = 8

_SECONDS_FOR_MORE = 0.5
"""In a large file, the best place is worth waiting for, and further ones are not."""

Located = tuple[dict[str, Any], Reading]
"""A rule, and what it reads."""


class Candidate(NamedTuple):
    """A place that holds the number, with the rules that may read it, steadiest first."""

    rules: Iterable[dict[str, Any]]
    line: int | None
    number: float
    rank: tuple[float, ...]
    """The least comes first."""
    history: Hashable = None
    """If it is one step of a history: what it shares with the other steps."""
    may_be_last: bool = False


def best_rules(
    path: Path, candidates: Iterable[Candidate], read: Callable[[dict[str, Any]], Reading]
) -> list[Located]:
    """Give each of the best candidates its first rule that `read` follows there with no warning."""
    found: list[Located] = []
    best = nsmallest(MOST_PLACES, _last_step_first(candidates), key=lambda one: one.rank)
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


def _last_step_first(candidates: Iterable[Candidate]) -> Iterator[Candidate]:
    """Rank a history's last step above its others, as a converged one repeats its value."""
    best: dict[Hashable, tuple[float, ...]] = {}
    last: dict[Hashable, Candidate] = {}
    for candidate in candidates:
        other: Candidate | None = candidate
        if (history := candidate.history) is not None:
            best[history] = min(best.get(history, candidate.rank), candidate.rank)
            if candidate.may_be_last:
                other, last[history] = last.get(history), candidate
        if other:
            yield other._replace(rank=(*other.rank, 1))
    yield from (one._replace(rank=(*best[history], 0)) for history, one in last.items())
