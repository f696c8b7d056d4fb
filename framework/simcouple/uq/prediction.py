"""What if: the results of designs that have not been run, from models of those that have."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from simcouple.errors import StudyError
from simcouple.formats import counted, listed
from simcouple.problem.evaluation import Evaluation, amended
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.problem.problem import Problem, single_run_view
from simcouple.problem.statistics import Statistic
from simcouple.problem.values import Design
from simcouple.running.result import Result
from simcouple.search.noise import has_replications
from simcouple.search.space import Floats
from simcouple.uq.coverage import SAME, Coverage, Mask
from simcouple.uq.joint import JointSpace, space_of
from simcouple.uq.results import Formulas, from_first_with_value, numbers_read, value_in
from simcouple.uq.rewriting import inlined
from simcouple.uq.trust import ROUGH
from simcouple.uq.validation import FEWEST_RUNS, HELD, Effort, ValidatedEmulator, affordable

if TYPE_CHECKING:
    from simcouple.uq.robust.model import RobustModel

_MOST_RUNS = 500
# With more runs than that, a design's model takes the nearest. So many such sets keep their models.
_NEIGHBOURHOODS = 8
_NARROW = 4  # Formulas that read no more numbers share no kernel with those of long vectors.
_EFFORTS = [Effort(20, 150, folds) for folds in (4, 2, 0)]
_EFFORTS += [Effort(16, 120, 1), Effort(12, 100, 1), Effort(16, 120, 0)]
_RANGES = {"probability": (0, 1), "deviation": (0, np.inf)}
_SIMULATE = ' "--budget 1" simulates the design.'


@dataclass
class Predictions:
    """What is known of some designs."""

    designs: Sequence[Design]
    points: Floats
    stored: list[Evaluation | None]
    """The run whose outputs each design has, if any."""
    extrapolating: Mask
    tables: dict[str, Floats] = field(default_factory=dict)
    """For each result: the values, lows and highs, with an axis of designs and then its own."""
    runs: int = 0
    """How many runs the largest model was fitted to."""
    errors: dict[str, float] = field(default_factory=dict)
    """Each model's error, as a share of the spread of its result."""
    warnings: list[str] = field(default_factory=list)


class Predictor:
    """Predicts a study's results. It fits each model once, when that is first needed."""

    def __init__(
        self,
        problem: Problem,
        runs: Sequence[Evaluation],
        scatters: bool,
        by_hand: bool = False,
        has_budget: bool = True,
    ) -> None:
        """If it `scatters`, designs may set uncertain inputs too. `by_hand` has no launcher.

        Its errors advise `--budget` only to a caller that `has_budget`.
        """
        self._more = '"simcouple ask" and "simcouple tell"' if by_hand else '"simcouple run"'
        self._simulate = _SIMULATE if has_budget and not by_hand else ""
        self._problem, self._runs, self._scatters = problem, runs, scatters
        self._joint = JointSpace(problem) if scatters else space_of(problem, runs)
        self._coverage = Coverage(self._joint, runs)
        self._models_of: Callable[[tuple[int, ...]], dict[object, ValidatedEmulator]]
        self._models_of = lru_cache(_NEIGHBOURHOODS)(lambda rows: {})

    def __call__(self, designs: Sequence[Design], groups: Sequence[Formulas]) -> Predictions:
        """Predict formulas, and the goals that hold statistics. A group shares its models."""
        found = self._located(designs)
        with np.errstate(all="ignore"), threadpool_limits(1):  # The cores may be simulating.
            for group in groups:
                is_known = all(found.stored)
                modelled = {
                    n: x for n, x in group.items() if self._problem.needs(x) and not is_known
                }
                found.tables |= {
                    n: self._exact(found, x) for n, x in group.items() if n not in modelled
                }
                narrow = {name: x for name, x in modelled.items() if self._is_narrow(x)}
                wide = {name: x for name, x in modelled.items() if name not in narrow}
                for formulas in filter(None, (narrow, wide)):
                    self._predict(found, formulas)
            if self._problem.is_robust:
                self._add_statistics(found)
        found.warnings[:0] = self._doubts(found)
        return found

    def _located(self, designs: Sequence[Design]) -> Predictions:
        points = self._joint.encode_all(designs)
        if not (placed := np.isfinite(points).all(axis=0)).all():
            label = self._joint.labels[np.argmin(placed)]
            raise StudyError(f'"{label}" takes only values above 0.')
        rows, gaps = self._coverage.nearest(points)
        stored = [
            self._coverage.runs[row] if gap < SAME and not self._is_noisy else None
            for row, gap in zip(rows.tolist(), gaps, strict=True)
        ]
        return Predictions(designs, points, stored, np.zeros(len(designs), bool))

    @cached_property
    def _is_noisy(self) -> bool:
        seeded = filter(has_replications, self._coverage.runs)
        if any(run.replications[0] != each for run in seeded for each in run.replications[1:]):
            return True
        return bool(Result(self._problem, self._runs)._noise.any())

    def _is_narrow(self, formula: Expression) -> bool:
        runs = self._coverage.runs[:1]
        return all(numbers_read(self._problem, run, [formula]) <= _NARROW for run in runs)

    def _exact(self, found: Predictions, formula: Expression) -> Floats:
        """Compute a formula without a model, by any stored outputs. It is NaN where it fails."""
        values, fault = {}, None
        for at, (design, run) in enumerate(zip(found.designs, found.stored, strict=True)):
            try:
                case = amended(run, variables=design) if run else Evaluation(variables=design)
                values[at] = np.array(value_in(self._problem, case, formula), dtype=float)
            except ExpressionError as error:
                fault = error
        if not values:
            raise StudyError(f"{fault}.")
        lacking = np.nan * next(iter(values.values()))
        return np.array([[values.get(at, lacking) for at in range(len(found.designs))]] * 3)

    def _predict(self, found: Predictions, formulas: Formulas) -> None:
        model, stored = self._model(formulas, found.points), [*map(bool, found.stored)]
        for name, table in model.intervals(found.points).items():
            shape = np.shape(value_in(self._joint.problem, model.runs[0], formulas[name]))
            found.tables[name] = table = table.reshape(3, len(stored), *shape)
            if statistic := Statistic.of(inlined(self._problem, formulas[name].text)):
                table.clip(*_RANGES.get(statistic.kind, (-np.inf, np.inf)), out=table)
            if any(stored):
                table[:, stored] = self._exact(found, formulas[name])[:, stored]
        found.runs = max(found.runs, len(model.runs))
        found.errors |= model.relative_errors
        if lacking := min(len(self._coverage.runs), _MOST_RUNS) - len(model.runs):
            found.warnings.append(
                f"{counted(lacking, 'run')} gave no value, or a flag such as 1e20, for "
                f"{listed(list(formulas))}. The models take the outputs to go on smoothly there."
            )

    def _model(self, formulas: Formulas, points: Floats) -> ValidatedEmulator:
        coverage = self._coverage
        if len(coverage.runs) < FEWEST_RUNS:
            raise StudyError(
                f"Too few runs: {len(coverage.runs)} succeeded, and a model takes {FEWEST_RUNS}. "
                f"Make more with {self._more}.{self._simulate * (not self._is_noisy)}"
            )
        if labels := coverage.unvaried(points):
            raise StudyError(
                f"No stored run varies {listed(labels)}, so no model can.{self._simulate}"
            )
        rows = list(range(len(coverage.runs)))
        rows = sorted(coverage.ranked(points, _MOST_RUNS)) if rows[_MOST_RUNS:] else rows
        models = self._models_of(tuple(rows))
        key = tuple((name, formula.text) for name, formula in formulas.items())
        if key not in models:
            models[key] = self._fit(formulas, [coverage.runs[row] for row in rows])
        return models[key]

    def _fit(self, formulas: Formulas, runs: list[Evaluation]) -> ValidatedEmulator:
        """Fit and validate a model. Its first runs are by turns space-filling and random."""
        joint, rng = self._joint, np.random.default_rng(0)
        spread = Coverage(joint, runs).ranked(joint.space.sample(len(runs), rng), len(runs))
        turns = np.ravel([spread, rng.permutation(len(runs))], order="F")
        order = list(dict.fromkeys(turns.tolist()))
        runs = [runs[row] for row in dict.fromkeys([*order[: 3 * HELD : 3], *order])]
        for formula in formulas.values():
            runs = from_first_with_value(joint.problem, runs, formula)
        try:
            effort = affordable(_EFFORTS, joint, runs, formulas)
            return ValidatedEmulator(joint, runs, formulas, effort)
        except ExpressionError as error:
            raise StudyError(f"{error}.") from None

    def _add_statistics(self, found: Predictions) -> None:
        model = self._robust
        each = [model.estimates(model.designs.encode(design)) for design in found.designs]
        for section, names in each[0].items():
            for name in names:
                ends = [[x[section][name][end] for x in each] for end in ("value", "low", "high")]
                found.tables[f"{section}.{name}"] = np.array(ends)
        found.runs = max(found.runs, model.training.succeeded)
        found.errors |= {text: response.error for text, response in model.responses.fitted.items()}
        if named := [name for name in found.designs[0] if name in self._problem.constants]:
            found.warnings.append(f"A statistic ranges over {listed(named)}, whatever is set.")

    @cached_property
    def _robust(self) -> "RobustModel":
        """The models of the goals that hold statistics."""
        # These bring all of SciPy, which is slow.
        from simcouple.uq.risk.training import TrainingSet
        from simcouple.uq.robust.model import RobustModel

        problem, measured = self._problem, single_run_view(self._problem)
        objectives = tuple(o for o in problem.objectives if o not in measured.objectives)
        constraints = tuple(c for c in problem.constraints if c not in measured.constraints)
        problem = replace(problem, objectives=objectives, constraints=constraints)
        training = TrainingSet.anywhere(problem, self._runs)
        training.require_enough(f"Use {self._more} first.")
        return RobustModel(training)

    def _doubts(self, found: Predictions) -> Iterator[str]:
        """Say why the designs' results may be wrong, and note which of them extrapolate."""
        coverage = self._coverage
        if found.runs:
            inside = np.array([design in self._problem for design in found.designs])
            is_nominal = not (self._problem.is_robust or self._scatters)
            reach = coverage if is_nominal else coverage.of_draws
            for way, which in reach.extrapolations(found.points, inside):
                found.extrapolating |= which
                way += ", counting only draws of the scatter" * (reach is not coverage)
                yield f"Extrapolating for {_some(which)}: {way}. The intervals may not hold there."
        if (risky := coverage.failing(found.points)).any():
            run = coverage.failed[coverage.nearest(found.points[risky][:1], failed=True)[0][0]]
            yield (
                f"The simulation may fail for {_some(risky)}, as the nearest stored run did: run "
                f"{run.id}. The prediction rests on those that succeeded."
            )
        if rough := [name for name, error in found.errors.items() if error > ROUGH]:
            yield (
                f"The model of {listed(rough)} fits some of the runs badly: over all of them, its "
                f"error is {max(found.errors.values()):.0%} of their spread. Go by the intervals."
            )


def _some(which: Mask) -> str:
    return "this design" if len(which) == 1 else f"{which.sum():,} of the {len(which):,} designs"
