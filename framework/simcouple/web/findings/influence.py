"""Which inputs matter: the answers of `sensitivity`, as the page shows them."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from simcouple.errors import StudyError, describe
from simcouple.problem.values import Design
from simcouple.running.result import Result, default_design
from simcouple.uq.results import measured_results
from simcouple.uq.sensitivity.answer import ROUGH, by_importance, sensitivity

_MOST_INPUTS = 200
_MOST_RESULTS = 6
_POOR = 0.5


@dataclass(frozen=True)
class Ranking:
    """One result's indices."""

    name: str
    found: Mapping[str, Any]

    @property
    def labels(self) -> list[str]:
        """The inputs that may matter, the most important first."""
        return by_importance(self.found)

    @property
    def trust(self) -> str:
        """How well its model fits, in a word."""
        error = self.found["error"]
        return "good" if error <= ROUGH else "rough" if error <= _POOR else "poor"


@dataclass(frozen=True)
class Influences:
    """The indices over the variables, or over the scatter about a design; or why there are none."""

    about: Design | None
    found: Mapping[str, Any] = field(default_factory=dict)
    reason: str = ""
    left_out: int = 0
    """How many more results the study has."""

    @classmethod
    def of(cls, result: Result, about: Design | None) -> "Influences":
        """Compute them. No failure of that costs the rest of the page."""
        problem, runs = result.problem, result.evaluations
        if len(problem.labels if about is None else problem.scatter.labels) > _MOST_INPUTS:
            advice = 'Ask "simcouple sensitivity".'
            return cls(about, reason=f"The report takes up to {_MOST_INPUTS} inputs. {advice}")
        try:
            results = measured_results(problem, {}, runs)
            first = dict(itertools.islice(results.items(), _MOST_RESULTS))
            found = sensitivity(problem, runs, first, about)
        except StudyError as error:
            return cls(about, reason=str(error))
        except Exception as error:
            return cls(about, reason=f"Their computation failed: {describe(error)}")
        return cls(about, found, left_out=len(results) - len(first))

    @property
    def rankings(self) -> list[Ranking]:
        """One for each result that varies."""
        each = itertools.starmap(Ranking, self.found.get("results", {}).items())
        return [ranking for ranking in each if ranking.labels]


def influences_of(result: Result) -> list[Influences]:
    """Return those of the variables, and those of the scatter about the answer."""
    problem, found = result.problem, []
    if result.failed == len(result.evaluations):
        return []
    if any(domain.count > 1 for variable in problem.variables for domain in variable.domains):
        found.append(Influences.of(result, None))
    if problem.scatter:
        found.append(Influences.of(result, default_design(result)[0]))
    return found
