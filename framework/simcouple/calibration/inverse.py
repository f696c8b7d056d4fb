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
from simcouple.problem.problem import Problem, fitted_sets
from simcouple.search.emulator import Emulator
from simcouple.search.space import Floats, Space

PRIOR_PRECISION = 12.0  # One over the variance of a uniform distribution on the unit interval.

_MOST_RUNS = 150  # That the models are fitted to.
_MORE_RUNS_PER_PARAMETER = 4
_DUPLICATE_DISTANCE = 0.01  # Two runs are duplicates if they are this close in the unit cube,
_DUPLICATE_SIGMAS = 0.3  # and their residuals are this close.
_DIFFERENCE_STEP = 1e-4
_CONSTRAINT_MARGIN = 1e-6
_MOST_ITERATIONS = 12
_IMPLAUSIBLE = 1e-6  # The posterior's mass that lies beyond the plausible points.


class TooFewRunsError(StudyError):
    """The runs do not yet show the effect of each parameter."""


def require_calibration(problem: Problem) -> None:
    """Raise `StudyError` unless the study fits real variables to observations."""
    if not fitted_sets(problem):
        raise StudyError(
            "No objective reads observations, so there is nothing to say how well the variables "
            "are known. Add an [observations.NAME] table, and an objective like "
            '"sum(NAME.residuals**2)".'
        )
    if Space(problem.variables).discrete.all():
        raise StudyError("Only real variables get intervals, and this study has none.")


class InverseProblem:
    """The posterior of the parameters. A point has a coordinate for each real variable only."""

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
        runs = self._usable_runs(evaluations)
        simulated = np.array([self._simulated_in(run) for run in runs])
        best, fitted = 0, fitted_sets(problem)
        for _ in range(2):  # Sigmas that are not given are estimated from the best run.
            self.comparisons: dict[str, Comparison] = compare(problem, runs[best], fitted)
            self.likelihood = Likelihood(self.comparisons, self.dimension)
            order = np.argsort(-self.likelihood(simulated), kind="stable")
            best = order[0]
        points = np.array([self.space.encode(run.variables) for run in runs])
        residuals = self.likelihood.residuals(simulated)
        rows = self._distinct(order, points, residuals)
        self.runs = [runs[row] for row in rows]
        """The runs that the models are fitted to, the likeliest first."""
        self.run_points = points[rows][:, self.free].clip(0, 1)
        self._held = self.space.snap(points[best])
        formulas = {name: Expression(f"{name}.simulated") for name in fitted_sets(problem)}
        self.emulator = Emulator(problem, self.runs, formulas)
        # The runs' residuals span nearly all that the models can give, in fewer dimensions.
        self._basis = np.linalg.qr(residuals[rows].T)[0]
        self._require_freedom()

    def embed(self, points: Floats) -> Floats:
        """Return points of the study's space, with discrete variables as in the likeliest run."""
        whole = np.tile(self._held, (len(points), 1))
        whole[:, self.free] = points
        return whole

    def simulated(self, points: Floats) -> Floats:
        """Predict the simulated values."""
        return np.hstack([*self.emulator(self.embed(points)).values()])

    def errors(self, points: Floats, rng: np.random.Generator, emulator: Emulator) -> Floats:
        """Draw the error of that prediction, in sigmas."""
        drawn = np.hstack([*emulator.draw(self.embed(points), rng).values()])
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
        scope = self.problem.scope(self.space.columns(self.embed(points)))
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
        return self._fit(self.run_points[0], self.run_points[0], 0.0)

    @cached_property
    def jacobian(self) -> Floats:
        """The slopes of the residuals at the mode, with a column for each parameter."""
        return self._jacobian_at(self.mode)

    @cached_property
    def freedom(self) -> Floats:
        """The share of a degree of freedom that the fit leaves each value: 1 less its leverage."""
        return np.asarray(1 - (self.jacobian @ self.covariance() * self.jacobian).sum(axis=1))

    def covariance(self, prior_precision: float = PRIOR_PRECISION) -> Floats:
        """Return the linearized problem's covariance under a normal prior, as PEST gives it."""
        sizes, axes = np.linalg.eigh(self.jacobian.T @ self.jacobian)
        return np.asarray(axes / (sizes.clip(min=0) + prior_precision) @ axes.T)

    def realizations(self, count: int, rng: np.random.Generator) -> Floats:
        """Return the mode, and approximate samples by randomized maximum likelihood.

        Each fits the data with new noise added, near a draw from the prior (Oliver, He and Reynolds
        1996), so they follow curved valleys. Every third starts from a random run, to find others.
        """
        fits = [self.run_points[0], self.mode]
        for index in range(count):
            start = self.mode if index % 3 else self.run_points[rng.integers(len(self.run_points))]
            noise = rng.standard_normal(self._basis.shape[1])
            fits.append(self._fit(start, rng.random(self.dimension), noise))
        return self.plausible(np.array(fits))

    def _fit(self, start: Floats, anchor: Floats, noise: Floats | float) -> Floats:
        """Minimize the residuals plus noise, with a pull to the anchor that is weak without it."""
        pull = PRIOR_PRECISION**0.5 if np.ndim(noise) else 1.0

        def residuals(point: Floats) -> Floats:
            misfit = self._residuals(point[np.newaxis])[0] @ self._basis + noise
            return np.append(misfit, pull * (point - anchor))

        def jacobian(point: Floats) -> Floats:
            return np.vstack([self._basis.T @ self._jacobian_at(point), pull * np.eye(len(point))])

        fit: Floats = optimize.least_squares(
            residuals, start, jacobian, bounds=(0, 1), max_nfev=_MOST_ITERATIONS, ftol=1e-4
        ).x
        if self.allows(fit[np.newaxis])[0]:
            return fit
        scale = max(float(residuals(start) @ residuals(start)), 1.0)
        constrained = optimize.minimize(
            lambda point: residuals(point) @ residuals(point) / scale,
            start,
            jac=lambda point: 2 * residuals(point) @ jacobian(point) / scale,
            method="SLSQP",
            bounds=optimize.Bounds(0, 1),
            constraints={"type": "ineq", "fun": self._slack},
        )
        return np.asarray(constrained.x if self.allows(constrained.x[np.newaxis])[0] else start)

    def _slack(self, point: Floats) -> Floats:
        """Return how far a point is within the constraints, less a margin for rounding."""
        excesses = np.vstack([*self.excesses(np.vstack([point, self.run_points])).values()])
        ranges = np.ptp(excesses[:, 1:], axis=1) + 1e-100
        return np.asarray(-excesses[:, 0] / ranges - _CONSTRAINT_MARGIN)

    def _residuals(self, points: Floats) -> Floats:
        residuals = self.likelihood.residuals(self.simulated(points))
        return np.nan_to_num(residuals, nan=1e50).clip(-1e50, 1e50)

    def _jacobian_at(self, point: Floats) -> Floats:
        steps = np.where(point < 0.5, _DIFFERENCE_STEP, -_DIFFERENCE_STEP)
        residuals = self._residuals(np.vstack([point, point + np.diag(steps)]))
        return np.asarray((residuals[1:] - residuals[0]).T / steps)

    def _usable_runs(self, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
        """Return the successful runs that have a place in the space, if there are enough."""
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
        return runs

    def _simulated_in(self, run: Evaluation) -> Floats:
        comparisons = compare(self.problem, run, fitted_sets(self.problem))
        return np.concatenate([each.simulated for each in comparisons.values()])

    def _distinct(self, order: np.ndarray, points: Floats, residuals: Floats) -> list[int]:
        """Return the likeliest runs, less the near duplicates that a converging search leaves."""
        rows: list[int] = []
        for row in order.tolist():
            near = np.linalg.norm(points[rows] - points[row], axis=1) < _DUPLICATE_DISTANCE
            gaps = np.linalg.norm(residuals[np.array(rows, int)[near]] - residuals[row], axis=1)
            if not (gaps < _DUPLICATE_SIGMAS).any():
                rows.append(row)
            if len(rows) == _MOST_RUNS + _MORE_RUNS_PER_PARAMETER * self.dimension:
                break
        return rows

    def _require_freedom(self) -> None:
        for group in self.likelihood.groups:
            if self.freedom[group.rows].sum() < 1:
                raise StudyError(
                    f'"{group.name}": {counted(len(group.rows), "measured value")} cannot show '
                    "both the parameters and their own error. Give `sigma` under [observations]."
                )
