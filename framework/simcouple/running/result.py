"""What a study has found."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simcouple.errors import describe
from simcouple.exchange.groups import Groups
from simcouple.exchange.table import RunTable
from simcouple.problem.dominance import front
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem, has_all_goals
from simcouple.problem.standing import with_formula_warnings
from simcouple.problem.values import Design, Values
from simcouple.running.judging.layouts import by_warning
from simcouple.search.noise import evident_noise
from simcouple.search.scalarization import Extent, Scalarization
from simcouple.search.space import Floats
from simcouple.uq.results import parse_formulas

if TYPE_CHECKING:
    from simcouple.running.judging.noisy import NoisyAnswer

logger = logging.getLogger("simcouple")


@dataclass(frozen=True, repr=False)
class Result:
    """The finished evaluations of a study's current history, judged by its problem."""

    problem: Problem
    evaluations: Sequence[Evaluation]
    folder: Path | None = None
    """The results folder, in which each evaluation's `folder` lies."""
    simulations: int = 0
    """How much of the budget is spent."""
    ending: str = ""
    """Why the run stopped, unless it was for the budget."""
    budget: int | None = None
    """That of the run which gave it, as it stood at the end."""
    _constants: Values = field(default_factory=dict, compare=False, kw_only=True)
    """Those that reached the simulator."""
    _arrivals: Sequence[int] = field(default=(), kw_only=True, compare=False)
    """The runs' ids in the order in which they finished."""
    _unused: Sequence[str] = field(default=(), kw_only=True, compare=False)
    """Sentences on the stored runs that do not count."""

    def __repr__(self) -> str:
        counts = f"{len(self.evaluations)} evaluations, {self.failed} failed"
        return f"Result({counts}, best={self.best and self.best.objectives})"

    def _repr_html_(self) -> str:
        from simcouple.exchange.notebook import html_of

        return html_of(self)

    @cached_property
    def failed(self) -> int:
        """How many evaluations failed."""
        return sum(evaluation.failure is not None for evaluation in self.evaluations)

    @cached_property
    def front(self) -> list[Evaluation]:
        """The feasible evaluations within the bounds that none dominates.

        With noise it holds `best`, and no run that may be feasible only by luck.
        """
        count = len(self.problem.objectives)
        if count > 1 and not self._noise[count:].any():
            return self._measured_front
        return self._choice.front if self._choice else self._measured_front

    @cached_property
    def best(self) -> Evaluation | None:
        """The best feasible evaluation; with several objectives, the neutral compromise.

        With noise or statistics a model chooses it, and it has `estimates`.
        """
        if self._choice:
            return self._choice.run if self._choice.run.feasible else None
        return self._measured_best

    @cached_property
    def nearest(self) -> Evaluation | None:
        """The successful evaluation within the bounds that breaks the constraints least."""
        return self._choice.run if self._choice else self._measured_nearest

    def uncertainty(self, *, of: str | Iterable[str] = ()) -> dict[str, Any]:
        """Say from these runs how sure the best design is, or how well data fix the variables."""
        from simcouple.calibration import answer as calibration  # They bring SciPy, which is slow.
        from simcouple.uq.risk import answer as scatter

        if not self.problem.scatter:
            return calibration.uncertainty(self.problem, self._nominal, of)
        (design, run), formulas = default_design(self), parse_formulas(of)
        return {"run": run, **scatter.uncertainty(self.problem, self.evaluations, design, formulas)}

    def to_frame(self, columns: str | Iterable[str] | None = None, *, front: bool = False) -> Any:
        """Return a pandas `DataFrame` of the evaluations, or of the front, as `export` writes it.

        `columns` picks by name, group, glob or formula, as `--columns` does.
        """
        from simcouple.exchange.frames import frame_of

        return frame_of(
            RunTable(groups_of(self, self.front if front else self.evaluations), columns)
        )

    def to_json(self) -> dict[str, Any]:
        """Return it as `run` and `status` print it."""
        warned = by_warning(self.evaluations).items()
        warnings = [{"message": message, "runs": runs} for message, runs in warned]
        return {
            "evaluations": len(self.evaluations),
            "failed": self.failed,
            "best": self.best and with_formula_warnings(self.problem, self.best).to_json(),
            "front": [with_formula_warnings(self.problem, e).to_json() for e in self.front],
            **({"warnings": warnings} if warnings else {}),
        }

    @cached_property
    def _nominal(self) -> list[Evaluation]:
        return [evaluation for evaluation in self.evaluations if evaluation.nominal]

    @cached_property
    def _measured_front(self) -> list[Evaluation]:
        return front(self.problem, self._nominal)

    @cached_property
    def _measured_best(self) -> Evaluation | None:
        if len(members := self._measured_front) < 2:
            return members[0] if members else None
        costs = np.array([self.problem.costs(evaluation) for evaluation in members])
        return members[int(Scalarization.neutral(Extent.of(costs))(costs).argmin())]

    @cached_property
    def _measured_nearest(self) -> Evaluation | None:
        inside = (e for e in self._nominal if e.status == "ok" and e.variables in self.problem)
        if self.problem.is_robust:
            inside = (e for e in inside if has_all_goals(self.problem, e))
        return min(inside, key=lambda evaluation: evaluation.violation, default=None)

    @cached_property
    def _leader(self) -> Evaluation | None:
        return (self._measured_best or self._measured_nearest) if self.problem.objectives else None

    @cached_property
    def _noise(self) -> Floats:
        """The standard deviation of each goal's noise, as far as the runs prove any."""
        with _forgiving():
            if self._leader and not self.problem.is_robust:
                return evident_noise(self.problem, self._nominal, self._leader)
        return np.zeros(0)

    @cached_property
    def _choice(self) -> "NoisyAnswer | None":
        """What a model makes of the runs, if they are noisy."""
        with _forgiving():
            if self._leader and self._noise.any():
                from simcouple.running.judging.noisy import choose  # It brings SciPy.

                return choose(self.problem, self._nominal, self._leader, self._noise)
        return None


def nominal_runs(result: Result) -> list[Evaluation]:
    """Return the runs that are no draws of the scatter."""
    return result._nominal


def in_order_of_arrival(result: Result) -> list[Evaluation]:
    """Return the nominal runs in the order in which they finished."""
    turn = {number: turn for turn, number in enumerate(result._arrivals)}
    return sorted(nominal_runs(result), key=lambda run: turn.get(run.id or 0, 0))


def default_design(result: Result) -> tuple[Design, int | None]:
    """Return the design that a question is about unless it names one, and the number of its run."""
    if result.problem.objectives and (run := result.best or result.nearest):
        return run.variables, run.id
    middle = result.problem.middle
    return middle, next((run.id for run in nominal_runs(result) if run.variables == middle), None)


def has_begun(result: Result) -> bool:
    """Tell whether a simulation was ever launched, though none may count."""
    return bool(result.folder and any(result.folder.glob("runs/*")))


def notes_on_unused(result: Result) -> Sequence[str]:
    """Return sentences on the stored runs that do not count."""
    return result._unused


def groups_of(result: Result, runs: Sequence[Evaluation]) -> Groups:
    """Return what a table of some of a result's runs is made from."""
    return Groups(result.problem, result._constants, runs)


@contextmanager
def _forgiving() -> Iterator[None]:
    """Let no failure of a model cost the user the answer."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:
        logger.warning(
            "The noise could not be modelled, so the answer is the best run as measured, which may "
            "be luck. %s",
            describe(error),
        )
