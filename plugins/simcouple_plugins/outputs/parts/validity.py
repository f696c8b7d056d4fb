"""`valid`: conditions that a run's outputs must meet to be trusted."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simcouple import Expression, ExpressionError, Reading, SimulationError, Values

_TEST = re.compile(r"[<>]|[=!]=|\b(?:not|all|any)\b")


class Condition:
    """One entry of `valid`. Raises `ValueError` for one that is badly written."""

    def __init__(self, text: str) -> None:
        self._expression = Expression(text)
        self.names = self._expression.names
        if not _TEST.search(text):
            raise ValueError(f'"{text:.200}" compares nothing. Write it like "abs(error) < 1".')

    def check(self, values: Values, readings: Mapping[str, Reading]) -> dict[str, Reading]:
        """Fail the run unless the condition holds, on a vector for every element.

        Where it holds for want of elements, return one of its readings with a warning.
        """
        known = {**values, **{name: reading.value for name, reading in readings.items()}}
        name = min(self.names & readings.keys(), default=None)
        try:
            if np.all(self._expression(known)):
                doubts = self._expression.doubts(known)
                return {name: _warned(readings[name], doubts)} if name and doubts else {}
            shown = ", ".join(f"{name} = {known[name]!r:.80}" for name in sorted(self.names))
            fault = f'"{self._expression.text:.200}" does not hold, with {shown}'
        except ExpressionError as error:
            fault = str(error)
        place = heading(readings[name].file, readings[name].line, name) if name else ""
        raise SimulationError("output", f"{place}valid: {fault}.")


def _warned(reading: Reading, doubts: list[str]) -> Reading:
    warning = f"`valid` checks less than it says: {'. '.join(doubts)}."
    return replace(reading, warnings=(*reading.warnings, warning))


def heading(file: str, line: int | None, output: str) -> str:
    """Start a message about an output."""
    return f'{file}{f":{line}" if line else ""}: output "{output}": '
