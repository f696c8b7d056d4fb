"""The groups of a table's columns, and what each holds for one evaluation."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any

from simcouple.problem.deferred import Deferred, is_deferred, loaded, opened
from simcouple.problem.evaluation import Evaluation, unloaded
from simcouple.problem.expressions import Expression, ExpressionError, follows_from
from simcouple.problem.problem import Problem, values_of
from simcouple.problem.values import Values, flatten

FACTS = ("id", "status", "feasible", "failure", "message", "started", "seconds", "folder")
NOMINAL = "nominal"
"""One more fact, in a study with scatter."""
GROUPS = (
    "run",
    "variables",
    "objectives",
    "constraints",
    "outputs",
    "spread",
    "constants",
    "derived",
)
FORMULAS = "formulas"
"""The group of the formulas that a user asks for as columns."""

_LEADING_FACTS = 3
_PRECEDENCE = (
    "variables",
    "constants",
    "outputs",
    "objectives",
    "constraints",
    "spread",
    "run",
    "derived",
)
"""Of two columns with one name, that of the earlier group keeps it."""


class Groups:
    """Names the columns of these evaluations, and gives their values."""

    def __init__(
        self, problem: Problem, constants: Values, evaluations: Sequence[Evaluation]
    ) -> None:
        self.problem, self.evaluations = problem, evaluations
        uncertain = (each.name for each in problem.scatter.uncertain if each.simulated)
        self._means = {name: problem.constants[name] for name in uncertain}
        fixed = {name: x for name, x in constants.items() if name not in self._means}
        self._constants = {name: x for name, x in fixed.items() if not isinstance(x, list | dict)}
        scatters = bool(problem.scatter) or not all(e.nominal for e in evaluations)
        self.leading_facts = [*FACTS[:_LEADING_FACTS], *[NOMINAL] * scatters]
        warns = any(evaluation.warnings for evaluation in evaluations)
        self.trailing_facts = [*FACTS[_LEADING_FACTS:], *["warnings"] * warns]
        self.fixed = {
            "run": self.leading_facts + self.trailing_facts,
            "variables": [*problem.labels, *dict(flatten(self._means))],
            "objectives": [objective.name for objective in problem.objectives],
            "constants": list(self._constants),
        }
        """The columns of the groups that are alike in every run."""
        self.derived = [name for name in problem.derived if name not in problem.observations]
        self.formulas: dict[str, Expression] = {}
        self.faults: dict[str, dict[int | None, str]] = {}
        """Why a formula or a derived value has no value in a successful run, by the run's id."""

    def header(self, group: str, name: str) -> str:
        """Return a column's name, with its group before it if an earlier group has that name."""
        return f"{group}.{name}" if _root(name) in self._taken.get(group, ()) else name

    def values(self, group: str, evaluation: Evaluation) -> Values:
        """Return what a group holds for an evaluation. Long values in it are still deferred."""
        match group:
            case "run":
                return _facts(evaluation)
            case "variables":
                return {**self._means, **evaluation.variables}
            case "constants":
                return self._constants
            case "derived":
                return self._computed(
                    evaluation, {n: self.problem.derived[n] for n in self.derived}
                )
            case "formulas":
                return self._computed(evaluation, self.formulas, self._results(evaluation))
        stored: Values = opened(unloaded(evaluation, group))
        return stored

    def _results(self, evaluation: Evaluation) -> Values:
        """Return the facts and goals that the formulas name, bare or as in `objectives.mass`."""
        names = {name for formula in self.formulas.values() for name in formula.names}
        results: dict[str, Any] = {}
        for group in ("run", "constraints", "objectives"):
            held = {k: x for k, x in self.values(group, evaluation).items() if x is not None}
            results |= {group: held, **held} if held else {}
        return {
            name: loaded(results[name]) for name in names & results.keys() - {*self.problem.derived}
        }

    def _computed(
        self, evaluation: Evaluation, wanted: dict[str, Expression], results: Values | None = None
    ) -> Values:
        """Compute what can be. A failed run still has what follows from its variables."""
        problem, is_good = self.problem, evaluation.status == "ok"
        if not wanted:
            return {}
        inputs = {**problem.constants, **evaluation.variables}
        values = {**(results or {}), **(values_of(problem, evaluation) if is_good else inputs)}
        roots = problem.roots(name for formula in wanted.values() for name in formula.names)
        used = {name: formula for name, formula in problem.derived.items() if name in roots}
        for name, formula in (used | wanted).items():
            try:
                if name not in values and follows_from(formula, values):
                    values[name] = formula(values)
            except ExpressionError as error:
                if is_good:
                    self.faults.setdefault(name, {})[evaluation.id] = str(error)
        return {name: values[name] for name in wanted if name in values}

    @cached_property
    def _taken(self) -> dict[str, Collection[str]]:
        """For each group, the names that earlier groups have."""
        taken: dict[str, Collection[str]] = {}
        roots: set[str] = set()
        for group in _PRECEDENCE:
            taken[group] = roots
            roots = roots | set(map(_root, self.fixed.get(group) or self._stored_names(group)))
        return taken | {"derived": roots | {NOMINAL}}  # An import might take it for that fact.

    def _stored_names(self, group: str) -> Iterable[str]:
        """Return the names that give columns in some run. A spread has those of the outputs."""
        names: set[str] = set()
        for evaluation in self.evaluations if group in ("outputs", "constraints") else ():
            held = unloaded(evaluation, group)
            if group == "constraints" and isinstance(held, Deferred):  # They are dear to compute.
                return [constraint.name for constraint in self.problem.constraints]
            held = opened(held)
            names.update(name for name in held.keys() - names if _has_value(held[name]))
        return names


def _root(name: str) -> str:
    return name.partition("[")[0].partition(".")[0].lower()


def _has_value(value: Any) -> bool:
    return is_deferred(value) or any(flatten({"": value}))


def _facts(evaluation: Evaluation) -> dict[str, Any]:
    failure = evaluation.failure
    return {name: getattr(evaluation, name, None) for name in (*FACTS, NOMINAL)} | {
        "failure": failure and failure.kind,
        "message": failure and failure.message,
        "started": evaluation.started and evaluation.started.isoformat(timespec="microseconds"),
        "warnings": "\n".join(evaluation.warnings) or None,
    }
