"""Choosing among the places where a rule matches."""

from collections import deque
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from simcouple import Reading
from simcouple_plugins.outputs.parts.rules import MOST_VALUES, LimitError, RuleError, size

_ADVICE = 'Pick one with occurrence = "first", "last" or a number, or take "all".'


def _checked(given: Any) -> Any:
    counted = type(given) is int and 0 < abs(given) <= MOST_VALUES
    if counted or given in ("first", "last", "all", None):
        return given
    raise ValueError(f'should be "first", "last", "all" or a number from 1, not {given!r:.60}')


Occurrence = Annotated[Literal["first", "last", "all"] | int | None, BeforeValidator(_checked)]
Outcome = Reading | RuleError


class Matches:
    """Keeps only the matches that `occurrence` may still pick, so that memory stays bounded."""

    def __init__(self, occurrence: Occurrence, advice: str = "") -> None:
        self._advice = advice
        self._pick = 1 if occurrence == "first" else -1 if occurrence == "last" else occurrence
        room = max(1, -self._pick) if isinstance(self._pick, int) else 2
        self._kept: deque[Outcome] = deque(maxlen=room)
        self._values: list[Any] = []
        self._size = 0
        self.count = 0
        self.settled = False
        """No later match can change the result."""

    def add(self, outcome: Outcome) -> None:
        """Take the next match, which may be one whose value failed."""
        self.count += 1
        if isinstance(outcome, LimitError):
            raise outcome
        if isinstance(self._pick, int):
            self._kept.append(outcome)
            self.settled = self.count == self._pick
        elif self._pick == "all":
            self._gather(outcome)
        elif not self._kept or not _agree(self._kept[0], outcome):
            self._kept.append(outcome)
            self.settled = self.count > 1

    def _gather(self, outcome: Outcome) -> None:
        reading = reading_of(outcome)
        if not self._kept:
            self._kept.append(reading)
        elif reading.warnings and not reading_of(first := self._kept[0]).warnings:
            where = (f"on line {reading.line}, {warning}" for warning in reading.warnings)
            self._kept[0] = replace(reading_of(first), warnings=tuple(where))
        self._values.append(reading.value)
        self._size += size(reading.value)
        if self._size > MOST_VALUES:
            raise LimitError(reading.line)

    def result(self, what: str) -> Reading:
        """Give the chosen value, once there is a match. `what` names the thing that matched."""
        first = self._kept[0]
        if isinstance(self._pick, int) and self.count < abs(self._pick):
            fault = f"occurrence = {self._pick}, but {what} has only {self.count}."
            raise RuleError(self._kept[-1].line, fault)
        if self._pick == "all":
            return replace(reading_of(first), value=self._values)
        if self._pick is None and len(self._kept) > 1:
            raise _disagreement(what, first, self._kept[1], f"{_ADVICE} {self._advice}".strip())
        return reading_of(first)


def reading_of(outcome: Outcome) -> Reading:
    """Return a match's reading, or raise its fault."""
    if isinstance(outcome, RuleError):
        raise outcome
    return outcome


def _agree(one: Outcome, other: Outcome) -> bool:
    return isinstance(one, Reading) and isinstance(other, Reading) and one.value == other.value


def _disagreement(what: str, first: Outcome, second: Outcome, advice: str) -> RuleError:
    for one, other in (first, second), (second, first):
        if isinstance(one, RuleError):
            return RuleError(
                one.line, f"{one.message} {what} is on line {other.line} too. {advice}"
            )
    here, there = reading_of(second).value, reading_of(first).value
    fault = f"{what} gives {here!r:.40} here and {there!r:.40} on line {first.line}."
    return RuleError(second.line, f"{fault} {advice}")
