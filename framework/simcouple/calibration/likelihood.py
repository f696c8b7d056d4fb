"""How likely the measurements are, given simulated values: their errors are independent normals."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from simcouple.problem.measurements import Comparison, Floats, Rows, grouped

SIGNIFICANCE = 1e-3
"""The share of sound calibrations on which a statistical test raises an alarm."""

_FEWEST_FOR_OWN_SIGMA = 10
_PRIOR_COUNT = 0.1  # The best run's scatter counts as so many values, so no sigma collapses to 0.
_RESOLUTION = 1e-7  # Of the measured values. Reports print no more digits.


@dataclass(frozen=True)
class SigmaGroup:
    """Residuals that share a sigma which is not given."""

    name: str
    rows: Rows
    variance: float
    """Its estimate from the best run."""


class Likelihood:
    """Takes the simulated values of all the fitted sets, side by side, in a row for each design."""

    def __init__(self, best: Mapping[str, Comparison], parameters: int) -> None:
        ends = np.cumsum([0, *(len(each.measured) for each in best.values())]).tolist()
        self.slices = {name: slice(*ends[at : at + 2]) for at, name in enumerate(best)}
        self.measured = np.concatenate([each.measured for each in best.values()])
        self.weights = np.concatenate([each.weights for each in best.values()])
        """One over each sigma, given or estimated."""
        self.freedom = max(1 - parameters / ends[-1], 1 / ends[-1])
        """The degrees of freedom that a fit leaves to each residual."""
        self.groups: list[SigmaGroup] = []
        self._given = np.ones(ends[-1], bool)
        for name, comparison in best.items():
            for label, rows in _sharing_a_sigma(name, comparison):
                floor = _RESOLUTION * (np.abs(comparison.measured[rows]).max() or 1.0)
                variance = max(np.mean(comparison.residuals[rows] ** 2) / self.freedom, floor**2)
                group = SigmaGroup(label, self.slices[name].start + rows, variance)
                self.groups.append(group)
                self.weights[group.rows], self._given[group.rows] = variance**-0.5, False

    def residuals(self, simulated: Floats) -> Floats:
        """Return the residuals in units of their sigma."""
        return np.asarray((simulated - self.measured) * self.weights)

    def __call__(self, simulated: Floats) -> Floats:
        """Return the logarithm of each row's likelihood, up to a constant.

        A sigma that is not given is integrated out, as in Box and Tiao (1973), "Bayesian Inference
        in Statistical Analysis", which for a linear model gives the intervals of Student's t.
        """
        squares = self.residuals(simulated) ** 2
        logs = -(squares @ self._given) / 2
        for group in self.groups:
            total = squares[:, group.rows].sum(axis=1) + _PRIOR_COUNT
            logs -= (len(group.rows) + _PRIOR_COUNT) / 2 * np.log(total)
        return np.where(np.isfinite(logs), logs, -np.inf)

    def draw_sigmas(self, simulated: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """Draw each sigma that is not given, once for each row of a posterior sample."""
        squares, sigmas = self.residuals(simulated) ** 2, {}
        for group in self.groups:
            total = group.variance * (squares[:, group.rows].sum(axis=1) + _PRIOR_COUNT)
            scatter = rng.chisquare(len(group.rows) + _PRIOR_COUNT, len(total))
            sigmas[group.name] = np.sqrt(total / scatter)
        return sigmas


def _sharing_a_sigma(name: str, comparison: Comparison) -> Iterator[tuple[str, Rows]]:
    """Yield a set that has no sigma whole, or by series if Bartlett's test tells them apart."""
    if comparison.measurements.weights is not None:
        return
    residuals, rest = comparison.residuals, np.arange(len(comparison.measured))
    long = {
        series: rows
        for series, rows in grouped(comparison.series).items()
        if len(rows) >= _FEWEST_FOR_OWN_SIGMA and np.ptp(residuals[rows])
    }
    samples = [residuals[rows] for rows in long.values()]
    if len(long) > 1 and stats.bartlett(*samples).pvalue < SIGNIFICANCE:
        rest = np.setdiff1d(rest, np.concatenate([*long.values()]))
        if len(rest) < _FEWEST_FOR_OWN_SIGMA:  # So few go with the noisiest series.
            noisiest = max(long, key=lambda series: residuals[long[series]].var())
            long[noisiest], rest = np.append(long[noisiest], rest), rest[:0]
        yield from ((f"{name}.{series}", rows) for series, rows in long.items())
    if len(rest):
        yield name, rest
