"""The problem as a whole, and how a design's outputs are judged by it.

Every name of `Problem` is public, so what only the core needs of one is a function below it.
"""

from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from simcouple.problem.compiler import BUILT_IN, Scope
from simcouple.problem.deferred import LONG, Deferred, opened, size
from simcouple.problem.evaluation import Evaluation, Failure, amended, unloaded
from simcouple.problem.expressions import Expression, ExpressionError, Lifted, compute, follows_from
from simcouple.problem.goals import Constraint, Objective, excesses_of, objective_value
from simcouple.problem.observations import Observations
from simcouple.problem.replications import Sample
from simcouple.problem.scatter import Scatter
from simcouple.problem.statistics import Statistic
from simcouple.problem.values import Design, Values
from simcouple.problem.variables import Variable

_ACTIVE_SHARE = 0.01
_T = TypeVar("_T")


@dataclass(frozen=True)
class Problem:
    """Variables, and what is wanted of them."""

    variables: tuple[Variable, ...]
    objectives: tuple[Objective, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    constants: Values = field(default_factory=dict)
    derived: Mapping[str, Expression] = field(default_factory=dict)
    """Each comes after the derived values that it uses. Sets of observations are among them."""
    scatter: Scatter = field(default_factory=Scatter)
    """The uncertain inputs and the tolerances."""

    @property
    def middle(self) -> Design:
        """The design with each variable at its start, or else in the middle of its bounds."""
        return {v.name: v.middle if v.start is None else v.start for v in self.variables}

    @property
    def start(self) -> Design | None:
        """The design to run first, if any variable has a start."""
        return None if all(variable.start is None for variable in self.variables) else self.middle

    @property
    def labels(self) -> list[str]:
        """The full name of each element of each variable, as a table's columns have them."""
        return [label for variable in self.variables for label in variable.labels]

    @property
    def goals(self) -> dict[str, Expression]:
        """The expression of each objective and constraint, under its key in a study."""
        objectives = {f"objectives.{o.name}": o.expression for o in self.objectives}
        return objectives | {f"constraints.{c.name}": c.expression for c in self.constraints}

    @cached_property
    def observations(self) -> dict[str, Observations]:
        """The derived values that hold simulated values against measured ones."""
        return {name: x for name, x in self.derived.items() if isinstance(x, Observations)}

    @cached_property
    def is_robust(self) -> bool:
        """Whether goals hold statistics of the scatter, which only a model of many runs gives."""
        return bool(self.scatter and goal_statistics(self))

    @cached_property
    def _computed(self) -> dict[str, Expression]:
        """The derived values of every run. What serves for validation alone can fail none."""
        used = self.roots(name for goal in self.goals.values() for name in goal.names)
        used.update(simulator_view(self).derived)
        return {name: formula for name, formula in self.derived.items() if name in used}

    def __contains__(self, design: Design) -> bool:
        return all(design[variable.name] in variable for variable in self.variables)

    def roots(self, names: Iterable[str]) -> set[str]:
        """Return these names and all that the derived values among them are made of."""
        found, pending = set[str](), set(names)
        while pending:
            found |= pending
            formulas = (self.derived[name] for name in pending if name in self.derived)
            pending = {name for formula in formulas for name in formula.names} - found
        return found

    def needs(self, expression: Expression) -> set[str]:
        """Return the outputs that an expression needs. With none, it is exact and free."""
        known = {v.name for v in self.variables}.union(self.constants, self.derived, BUILT_IN)
        return self.roots(expression.names) - known

    @cached_property
    def exact_constraints(self) -> tuple[Constraint, ...]:
        """The constraints on the variables alone."""
        free = (c for c in self.constraints if not self.needs(c.expression))
        return tuple(c for c in free if not statistics_of(self, c.expression))

    def values(self, given: Values) -> dict[str, Any]:
        """Return the given values with the constants, and the derived values that they allow."""
        values = {**self.constants, **given}
        for name, expression in self._computed.items():
            if name not in values and follows_from(expression, values):
                kind = "observations" if name in self.observations else "derived value"
                values[name] = compute(f'{kind} "{name}"', expression, values)
        return values

    def scope(self, given: Scope) -> Scope:
        """Do as `values` does for a batch of designs, for `Expression.batch`."""
        scope = ChainMap[str, Any](dict(given), Lifted(self.constants))  # type: ignore[arg-type]
        for name, expression in self._computed.items():
            if follows_from(expression, scope):
                scope[name] = expression.batch(scope)
        return scope

    def screen(self, design: Design) -> Evaluation | None:
        """Return a skipped evaluation if the design breaks a constraint on the variables alone."""
        if not self.exact_constraints:
            return None
        try:
            excesses = excesses_of(self.exact_constraints, self.values(design))
        except ExpressionError:
            return None  # Its simulation will fail, and say why.
        evaluation = Evaluation(variables=design, constraints=excesses, skipped=True)
        return evaluation if evaluation.violation > 0 else None

    def assess(self, evaluation: Evaluation) -> Evaluation:
        """Return an evaluation with the objectives and constraints that its outputs give.

        They give no statistic of the scatter. Such goals are left out, and it is not `feasible`.
        """
        if evaluation.status != "ok":
            return evaluation
        measured = single_run_view(self)
        try:
            values = values_of(self, evaluation)
            objectives = {o.name: objective_value(o, values) for o in measured.objectives}
            excesses = excesses_of(measured.constraints, values)
        except ExpressionError as error:
            failure = Failure("output", str(error))
            return amended(
                evaluation, objectives={}, constraints={}, feasible=False, failure=failure
            )
        feasible = all(np.all(np.less_equal(excess, 0)) for excess in excesses.values())
        feasible &= not self.is_robust
        held: Any = excesses
        if size(excesses) > LONG and evaluation.id is not None:
            held = Deferred(lambda: excesses_of(measured.constraints, values_of(self, evaluation)))
        return amended(evaluation, objectives=objectives, constraints=held, feasible=feasible)

    def is_active(self, constraint: Constraint, evaluation: Evaluation) -> bool:
        """Tell whether a constraint's margin is small beside the values that it compares."""
        values = values_of(self, evaluation)
        scale = max((np.abs(side(values)).max(initial=0) for side in constraint.sides), default=0)
        worst = np.max(evaluation.constraints[constraint.name], initial=-np.inf)
        against_zero = any(side.text in ("0", "0.0") for side in constraint.sides)
        return bool(worst >= -_ACTIVE_SHARE * (max(scale, 1.0) if against_zero else scale))

    def costs(self, evaluation: Evaluation) -> list[float]:
        """Return an evaluation's objectives in order, each signed so that less is better."""
        return [o.sign * evaluation.objectives[o.name] for o in self.objectives]


def _cached(function: Callable[[Problem], _T]) -> Callable[[Problem], _T]:
    """Keep a function's result on its problem, as `cached_property` does. Every run asks for it."""
    key = f"_{function.__name__}"

    @wraps(function)
    def cached(problem: Problem) -> _T:
        kept: dict[str, _T] = vars(problem)
        if key not in kept:
            kept[key] = function(problem)
        return kept[key]

    return cached


@_cached
def simulator_view(problem: Problem) -> Problem:
    """Return the problem without the derived values that hold observations or statistics.

    The simulator never sees those, so no change of the measured data can change a run.
    """
    derived = {
        name: formula
        for name, formula in problem.derived.items()
        if name not in problem.observations
        and not observations_read(problem, [formula])
        and not statistics_of(problem, formula)
    }
    return replace(problem, derived=derived)


@_cached
def single_run_view(problem: Problem) -> Problem:
    """Return the problem without the goals that hold statistics of the scatter."""
    if not problem.is_robust:
        return problem
    objectives = tuple(o for o in problem.objectives if not statistics_of(problem, o.expression))
    constraints = tuple(c for c in problem.constraints if not statistics_of(problem, c.expression))
    return replace(problem, objectives=objectives, constraints=constraints)


@_cached
def replication_view(problem: Problem) -> Problem:
    """Return the problem of one replication. Its objectives are the statistics' arguments."""
    arguments = [
        Objective(each.key, Expression(each.argument)) for each in goal_statistics(problem)
    ]
    roots = problem.roots(name for each in arguments for name in each.expression.names)
    derived = {name: formula for name, formula in problem.derived.items() if name in roots}
    return replace(problem, objectives=tuple(arguments), constraints=(), derived=derived)


def observations_read(problem: Problem, formulas: Iterable[Expression]) -> list[str]:
    """Return the sets of observations that formulas read, themselves or through derived values."""
    if not problem.observations:
        return []
    roots = problem.roots(name for formula in formulas for name in formula.names)
    return [name for name in problem.observations if name in roots]


def keyed_formulas(problem: Problem) -> dict[str, Expression]:
    """Return the derived values and the observations, under their keys in a study."""
    return {
        f"{'observations' if name in problem.observations else 'derived'}.{name}": formula
        for name, formula in problem.derived.items()
    }


def admits(problem: Problem, evaluation: Evaluation) -> bool:
    """Tell whether a run may be the answer: it is nominal, and within the bounds."""
    return evaluation.nominal and evaluation.variables in problem


@_cached
def fitted_sets(problem: Problem) -> list[str]:
    """Return the observations that an objective reads. The others serve for validation."""
    return observations_read(problem, (objective.expression for objective in problem.objectives))


def statistics_of(problem: Problem, *formulas: Expression) -> list[Statistic]:
    """Return the statistics that formulas hold, themselves or through derived values."""
    roots = problem.roots(name for formula in formulas for name in formula.names)
    used = [*formulas, *(x for name, x in problem.derived.items() if name in roots)]
    return sorted({each for x in used for each in x.statistics}, key=lambda each: each.key)


@_cached
def goal_statistics(problem: Problem) -> list[Statistic]:
    """Return the statistics that the goals hold."""
    return statistics_of(problem, *problem.goals.values())


def values_of(problem: Problem, evaluation: Evaluation) -> Values:
    """Return all values. Where only replications scatter, the goals' statistics are among them."""
    given = given_values(problem, evaluation, opened(unloaded(evaluation, "outputs")))
    statistics = goal_statistics(problem)
    if statistics and not problem.scatter and statistics[0].key not in given:
        given |= {key: x.estimate.tolist() for key, x in samples_of(problem, evaluation).items()}
    return problem.values(given)


def samples_of(problem: Problem, evaluation: Evaluation) -> dict[str, Sample]:
    """Return what each of the goals' statistics ranges over in a run, by the statistic's key."""
    statistics, sampled, rows = goal_statistics(problem), replication_view(problem), []
    for outputs in (evaluation.replications or [evaluation.outputs]) if statistics else ():
        values = sampled.values(given_values(problem, evaluation, outputs))
        rows.append([compute(each.name, each.expression, values) for each in sampled.objectives])
    columns = zip(statistics, zip(*rows, strict=True), strict=True)
    return {s.key: Sample.of(s, list(each), level_of(problem, s)) for s, each in columns}


def level_of(problem: Problem, statistic: Statistic) -> float:
    """Return the `p` of `quantile(x, p)`, which may be a formula of constants. Others have 0."""
    return float(Expression(statistic.level)(problem.values({}))) if statistic.level else 0.0


def has_all_goals(problem: Problem, evaluation: Evaluation) -> bool:
    """Tell whether a run has a value for each goal. Only a model gives those of the scatter."""
    return len(evaluation.objectives) + len(evaluation.constraints) == len(problem.goals)


def given_values(problem: Problem, evaluation: Evaluation, stored: Values) -> dict[str, Any]:
    """Return a run's variables, constants and outputs. The study's names hide stored outputs."""
    outputs = {name: x for name, x in stored.items() if name not in problem.derived}
    return {**outputs, **problem.constants, **evaluation.variables}
