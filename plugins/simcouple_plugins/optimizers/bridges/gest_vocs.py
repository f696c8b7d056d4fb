"""A study's problem in the terms of gest-api: variables, objectives and constraints (VOCS)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simcouple import Listed, Problem, Range, StudyError
from simcouple.search import Floats
from simcouple_plugins.optimizers.bridges.own_loop import Answers

Suggestion = Mapping[str, Any]
"""A point as the standard passes it: a value under each name."""

_LARGEST_SET = 1000  # The standard lists every value. So many are as good as a continuum.


@dataclass(frozen=True)
class _Axis:
    """A variable of the generator, which runs evenly along an axis of the unit cube."""

    name: str
    low: float
    high: float
    whole: bool = False
    """The generator is given its whole numbers as a set."""

    @classmethod
    def of(cls, label: str, domain: Range | Listed, discrete: bool) -> "_Axis":
        """Show a listed value as its index, and one on a log scale as its logarithm."""
        if isinstance(domain, Listed):
            return cls(label, -0.5, domain.count - 0.5, discrete)
        low, high = domain.edges
        if domain.log:
            return cls(f"log10({label})", math.log10(low), math.log10(high))
        return cls(label, low, high, discrete and domain.count <= _LARGEST_SET)

    @property
    def domain(self) -> set[int] | list[float]:
        if self.whole:
            return set(range(math.ceil(self.low), math.ceil(self.high)))
        return [self.low, self.high]

    def value(self, position: float) -> float:
        value = min(self.low + position * (self.high - self.low), self.high)
        return round(value) if self.whole else value

    def position(self, suggestion: Suggestion) -> float:
        try:
            value = float(suggestion[self.name])
        except (KeyError, TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise StudyError(
                f'The generator gave no number for "{self.name}": {suggestion!r:.200}.'
            )
        return (value - self.low) / (self.high - self.low)


class Translation:
    """Turns points and their answers into the standard's dicts, and back.

    Each element of a vector is a variable or a constraint of its own. Constants are left out,
    since only the simulator has a use for them.
    """

    def __init__(self, problem: Problem, widths: Mapping[str, int], discrete: bool) -> None:
        self._axes = [
            _Axis.of(label, domain, discrete)
            for variable in problem.variables
            for label, domain in zip(variable.labels, variable.domains, strict=True)
            if domain.count > 1
        ]
        taken = {axis.name for axis in self._axes}
        self._objectives = {
            f"objectives.{o.name}" if o.name in taken else o.name: o for o in problem.objectives
        }
        self._constraints = [
            f"constraints.{name}" + (f"[{index}]" if width > 1 else "")
            for name, width in widths.items()
            for index in range(width)
        ]

    def vocs(self) -> Any:
        """Return the problem's `VOCS`."""
        from gest_api.vocs import VOCS

        return VOCS(
            variables={axis.name: axis.domain for axis in self._axes},
            objectives={
                name: "MAXIMIZE" if objective.maximize else "MINIMIZE"
                for name, objective in self._objectives.items()
            },
            constraints={name: ["LESS_THAN", 0.0] for name in self._constraints},
        )

    def point(self, suggestion: Suggestion) -> Floats:
        """Return the point of a suggestion."""
        return np.array([axis.position(suggestion) for axis in self._axes])

    def suggestion(self, point: Floats) -> Suggestion:
        """Return a point as the generator would have suggested it."""
        return {a.name: a.value(x) for a, x in zip(self._axes, point.tolist(), strict=True)}

    def results(self, suggestions: Iterable[Suggestion], answers: Answers) -> list[dict[str, Any]]:
        """Return the suggestions with their results added. All that they held stays, `_id` too."""
        names = [*self._objectives, *self._constraints]
        signs = [objective.sign for objective in self._objectives.values()]
        rows = np.hstack([answers.costs * signs, answers.constraints]).tolist()
        return [
            {**suggestion, **dict(zip(names, row, strict=True))}
            for suggestion, row in zip(suggestions, rows, strict=True)
        ]
