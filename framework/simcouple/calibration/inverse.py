"""A calibration as a Bayesian inverse problem, with models of the outputs for its simulator.

The parameters are the real variables, as axes of the unit cube. Their prior is uniform there, so
log-uniform for a variable with `log`, within the constraints on the variables alone.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import optimize, stats

from simcouple.calibration.likelihood import Likelihood
from simcouple.errors import StudyError
from simcouple.formats import counted
from simcouple.problem.comparing import compare
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression
from simcouple.problem.measurements import Comparison
from simcouple.problem.problem import Problem
from simcouple.search.emulator import Emulator
from simcouple.search.space import Floats, Space

PRIOR_PRECISION = 12.0  # One over the variance of a uniform distribution on the unit interval.

_MOST_RUNS = (150, 4)  # A model holds so many, and so many more for each parameter.
_TWINS = (0.01, 0.3)  # Runs closer than this in the cube, and in sigmas, say the same.
_STEP = 1e-4
_MARGIN = 1e-6
_MOST_ITERATIONS = 12
_IMPLAUSIBLE = 1e-6


class TooFewRunsError(StudyError):
    """The runs do not yet show the effect of each parameter."""


def require_calibration(problem: Problem) -> None:
    """Raise `StudyError` unless the study fits real variables to observations."""
    if not problem.fitted:
        raise StudyError(
            "No objective reads observations, so there is nothing to say how well the variables "
            "are known. Add an [observations.NAME] table, and an objective like "
            '"sum(NAME.residuals**2)".'
        )
    if Space(problem.variables).discrete.all():
        raise StudyError("Only real variables get intervals, and this study has none.")


class InverseProblem:
    """The posterior of the parameters. Points here have only their axes."""

    def __init__(self, problem: Problem, evaluations: Sequence[Evaluation]) -> None:
        require_calibration(problem)
        self.problem, self.space = problem, Space(problem.variables)
        self.domains = {
            label: domain
            for variable in problem.variables
            for label, domain in zip(variable.labels, variable.domains, strict=True)
        }
        self.free = ~self.space.discrete
        self.dimension = int(self.free.sum())
        runs = [e for e in evaluations if e.status == "ok"]
        runs = [run for run in runs if np.isfinite(self.space.encode(run.variables)).all()]
        if len(runs) < (needed := self.dimension + 2):
            failed = [e.failure for e in evaluations if e.failure]
            advice = 'Use "simcouple run" first.'
            if len(failed) > len(runs):
                advice = f'{len(failed):,} failed, and "simcouple status" says why.'
            raise TooFewRunsError(
                f"It takes at least {needed} successful runs to give intervals for "
                f"{counted(self.dimension, 'parameter')}, and there are {len(runs)}. {advice}"
            )
        simulated = np.array([self._observed(run) for run in runs])
        best = 0
        for _ in range(2):  # Sigmas that are not given are estimated from the best run.
            self.comparisons: dict[str, Comparison] = compare(problem, runs[best], problem.fitted)
            self.likelihood = Likelihood(self.comparisons, self.dimension)
            order = np.argsort(-self.likelihood(simulated), kind="stable")
            best = order[0]
        points = np.array([self.space.encode(run.variables) for run in runs])
        residuals = self.likelihood.residuals(simulated)
        rows = self._distinct(order, points, residuals)
        self.runs = [runs[row] for row in rows]
        """Those that the models hold, the likeliest first."""
        self.known = points[rows][:, self.free].clip(0, 1)
        self._held = self.space.snap(points[best])
        formulas = {name: Expression(f"{name}.simulated") for name in problem.fitted}
        self.emulator = Emulator(problem, self.runs, formulas)
        # The runs' residuals span nearly all that the models can give, in fewer dimensions.
        self._basis = np.linalg.qr(residuals[rows].T)[0]
        self._require_freedom()

    def whole(self, points: Floats) -> Floats:
        """Return points of the study's space, with discrete variables as in the likeliest run."""
        whole = np.tile(self._held, (len(points), 1))
        whole[:, self.free] = points
        return whole

    def simulated(self, points: Floats) -> Floats:
        """Predict the simulated values."""
        return np.hstack([*self.emulator(self.whole(points)).values()])

    def errors(self, points: Floats, rng: np.random.Generator, emulator: Emulator) -> Floats:
        """Draw the error of that prediction, in sigmas."""
        drawn = np.hstack([*emulator.draw(self.whole(points), rng).values()])
        return np.nan_to_num((drawn - self.simulated(points)) * self.likelihood.weights)

    def log_posterior(self, points: Floats) -> Floats:
        """Return the logarithm of the density at each point, up to a constant."""
        logs = np.full(len(points), -np.inf)
        if (allowed := self.allows(points)).any():
            logs[allowed] = self.likelihood(self.simulated(points[allowed]))
        return logs

    def allows(self, points: Floats) -> np.ndarray:
        """Tell which points the prior allows."""
        allowed = ((points >= 0) & (points <= 1)).all(axis=1)
        for excess in self.excesses(points.clip(0, 1)).values():
            allowed &= (excess <= 0).all(axis=0)
        return np.asarray(allowed)

    def excesses(self, points: Floats) -> dict[str, Floats]:
        """Return the elements of each constraint on the variables, with a column for each point."""
        if not (constraints := self.problem.exact_constraints):
            return {}
        scope = self.problem.scope(self.space.columns(self.whole(points)))
        found = {each.name: each.expression.batch(scope) for each in constraints}
        return {name: each.reshape(-1, each.shape[-1]) for name, each in found.items()}

    def plausible(self, points: Floats) -> Floats:
        """Return those of the points that a sample of the posterior could hold."""
        logs = self.log_posterior(points)
        if not np.isfinite(logs).any():
            raise StudyError("No parameters were found that meet the constraints on the variables.")
        least: float = logs.max() - stats.chi2.isf(_IMPLAUSIBLE, self.dimension) / 2
        return points[logs > least]

    @cached_property
    def mode(self) -> Floats:
        """The best fit on the models. What the data leave open stays as in the likeliest run."""
        return self._fit(self.known[0], self.known[0], 0.0)

    @cached_property
    def jacobian(self) -> Floats:
        """The slopes of the residuals at the mode, with a column for each parameter."""
        return self._slopes(self.mode)

    @cached_property
    def freedom(self) -> Floats:
        """The share of a degree of freedom that the fit leaves each value: 1 less its leverage."""
        return np.asarray(1 - (self.jacobian @ self.covariance() * self.jacobian).sum(axis=1))

    def covariance(self, prior_precision: float = PRIOR_PRECISION) -> Floats:
        """Return that of the linearized problem, as PEST gives it, under a normal prior."""
        sizes, axes = np.linalg.eigh(self.jacobian.T @ self.jacobian)
        return np.asarray(axes / (sizes.clip(min=0) + prior_precision) @ axes.T)

    def realizations(self, count: int, rng: np.random.Generator) -> Floats:
        """Return the mode and some near-samples, which follow curved valleys and find other ones.

        Each fits the data with new noise added, near a draw from the prior. This is the randomized
        maximum likelihood of Oliver, He and Reynolds (1996). Some start from other runs.
        """
        fits = [self.known[0], self.mode]
        for index in range(count):
            start = self.mode if index % 3 else self.known[rng.integers(len(self.known))]
            noise = rng.standard_normal(self._basis.shape[1])
            fits.append(self._fit(start, rng.random(self.dimension), noise))
        return self.plausible(np.array(fits))

    def _fit(self, start: Floats, anchor: Floats, noise: Floats | float) -> Floats:
        pull = PRIOR_PRECISION**0.5 if np.ndim(noise) else 1.0

        def residuals(point: Floats) -> Floats:
            misfit = self._residuals(point[np.newaxis])[0] @ self._basis + noise
            return np.append(misfit, pull * (point - anchor))

        def slopes(point: Floats) -> Floats:
            return np.vstack([self._basis.T @ self._slopes(point), pull * np.eye(len(point))])

        how = {"bounds": (0, 1), "max_nfev": _MOST_ITERATIONS, "ftol": 1e-4}
        fit: Floats = optimize.least_squares(residuals, start, slopes, **how).x
        if self.allows(fit[np.newaxis])[0]:
            return fit
        scale = max(float(residuals(start) @ residuals(start)), 1.0)
        constrained = optimize.minimize(
            lambda point: residuals(point) @ residuals(point) / scale,
            start,
            jac=lambda point: 2 * residuals(point) @ slopes(point) / scale,
            method="SLSQP",
            bounds=optimize.Bounds(0, 1),
            constraints={"type": "ineq", "fun": self._slack},
        )
        return np.asarray(constrained.x if self.allows(constrained.x[np.newaxis])[0] else start)

    def _slack(self, point: Floats) -> Floats:
        """Return how far a point is within the constraints, less a margin for rounding."""
        excesses = np.vstack([*self.excesses(np.vstack([point, self.known])).values()])
        return np.asarray(-excesses[:, 0] / (np.ptp(excesses[:, 1:], axis=1) + 1e-100) - _MARGIN)

    def _residuals(self, points: Floats) -> Floats:
        residuals = self.likelihood.residuals(self.simulated(points))
        return np.nan_to_num(residuals, nan=1e50).clip(-1e50, 1e50)

    def _slopes(self, point: Floats) -> Floats:
        steps = np.where(point < 0.5, _STEP, -_STEP)
        residuals = self._residuals(np.vstack([point, point + np.diag(steps)]))
        return np.asarray((residuals[1:] - residuals[0]).T / steps)

    def _observed(self, run: Evaluation) -> Floats:
        comparisons = compare(self.problem, run, self.problem.fitted)
        return np.concatenate([each.simulated for each in comparisons.values()])

    def _distinct(self, order: np.ndarray, points: Floats, residuals: Floats) -> list[int]:
        """Return the likeliest runs, less the near twins that a search leaves as it converges."""
        rows: list[int] = []
        for row in order.tolist():
            near = np.linalg.norm(points[rows] - points[row], axis=1) < _TWINS[0]
            gaps = np.linalg.norm(residuals[np.array(rows, int)[near]] - residuals[row], axis=1)
            if not (gaps < _TWINS[1]).any():
                rows.append(row)
            if len(rows) == _MOST_RUNS[0] + _MOST_RUNS[1] * self.dimension:
                break
        return rows

    def _require_freedom(self) -> None:
        for group in self.likelihood.groups:
            if self.freedom[group.rows].sum() < 1:
                raise StudyError(
                    f'"{group.name}": {counted(len(group.rows), "measured value")} cannot show '
                    "both the parameters and their own error. Give `sigma` under [observations]."
                )
