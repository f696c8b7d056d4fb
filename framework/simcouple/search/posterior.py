"""What fitted models of the outputs say of a study's goals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from simcouple.search.columns import HUGE
from simcouple.search.formulas import Formulas, Rows
from simcouple.search.space import Floats

_AT_ONCE = 2**21  # Points are predicted in batches of so many numbers, which bounds the memory.


class GaussianProcessModel(Protocol):
    """A model of some columns, as `kriging` gives with a learned correlation."""

    @property
    def log_errors(self) -> Floats:
        """The logarithm of each column's typical error, against its spread."""

    def __call__(self, points: Floats) -> Floats:
        """Predict a row of medians for each point."""

    def quantiles(self, points: Floats, scores: Floats) -> Floats:
        """Predict once for each row of scores: so many deviations above each column's median."""

    def draw_scores(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw rows of standard normal scores that are correlated as the columns' errors are."""

    def paths(
        self, anchors: Floats, scales: Floats, rng: np.random.Generator
    ) -> Callable[[Floats], Floats]:
        """Draw a function from the posterior for each scale, by which its error is multiplied."""

    def held_out(self) -> Floats:
        """Predict each of its own runs from the others."""

    def believing(self, pending: Floats) -> Self:
        """Return one that sees nothing more to learn at the pending points."""

    def refit(self, points: Floats, values: Floats) -> Self:
        """Return a model of other data, with the same hyperparameters."""

    def update(self, points: Floats, values: Floats, challenge: bool = False) -> Self:
        """Refit and learn a little. With a challenge, try another kind of kernel too."""


@dataclass(frozen=True)
class OutputPosterior:
    """Predicts the modelled columns, from which its `formulas` compute the goals."""

    formulas: Formulas
    rows: Rows
    """The rows of the history that it was fitted to."""
    features: Callable[[Floats], Floats]
    constants: Floats
    """The values of the columns that no process covers."""
    processes: Sequence[tuple[Rows, GaussianProcessModel]]
    """Each with the columns that it covers."""
    restore: Callable[[Floats, Floats], None] | None = None
    """Adds to the processes' predictions, in place, what runs of other constants explain."""

    def __call__(self, points: Floats, scores: Floats | None = None) -> Floats:
        """Return a table of the columns for each row of scores, or one of medians."""
        seen, cases = self.features(points), 1 if scores is None else len(scores)
        values = np.full((cases, len(points), len(self.constants)), self.constants)
        for columns, process in self.processes:
            values[:, :, columns] = (
                process(seen) if scores is None else process.quantiles(seen, scores[:, columns])
            )
        if self.restore:
            self.restore(points, values)
        return values

    def draw_scores(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw rows of standard normal scores that are correlated as the columns' errors are."""
        scores = np.zeros((count, len(self.constants)))
        for columns, process in self.processes:
            scores[:, columns] = process.draw_scores(count, rng)
        return scores

    def paths(
        self, anchors: Floats, scales: Floats, rng: np.random.Generator
    ) -> Callable[[Floats], Floats]:
        """Draw a sample path for each scale. The function gives a table of the columns on each."""
        paths = [(c, p.paths(self.features(anchors), scales, rng)) for c, p in self.processes]

        def predict(points: Floats) -> Floats:
            seen = self.features(points)
            values = np.full((len(scales), len(points), len(self.constants)), self.constants)
            for columns, path in paths:
                values[:, :, columns] = path(seen)
            return values

        return predict

    def held_out(self) -> Floats:
        """Predict the columns of each of its rows from the other rows."""
        values = np.tile(self.constants, (len(self.rows), 1))
        for columns, process in self.processes:
            values[:, columns] = process.held_out()
        return values

    def believing(self, pending: Floats) -> "OutputPosterior":
        """Return one that predicts the same, but sees nothing more to learn at pending points."""
        if not len(pending):
            return self
        seen = self.features(pending)
        return replace(self, processes=[(c, p.believing(seen)) for c, p in self.processes])


@dataclass(frozen=True)
class Posterior:
    """Predicts a row of goals for each point: its costs, then constraints that are met up to 0."""

    _outputs: OutputPosterior

    def __call__(self, points: Floats) -> Floats:
        """Return the goals that follow from the outputs' medians."""
        return np.asarray(self._goals(points, None)[0])

    def sample(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Draw so many tables of goals. Each point's are right, but all points err alike."""
        return self._goals(points, self._outputs.draw_scores(count, rng))

    def bounds(self, points: Floats, deviations: float) -> Floats:
        """Return three tables of goals: low, at the medians, and high.

        The ends are the extremes that the formulas give with the outputs so many standard
        deviations up or down, together and apart. That is quick, smooth and repeatable.
        """
        columns = np.arange(self._outputs.formulas.width)
        signs = [np.where(columns & bit, -1.0, 1.0) for bit in (0, 1, 2)[: max(len(columns), 1)]]
        scores = deviations * np.array([0 * signs[0], *signs, *np.negative(signs)])
        cases = self._goals(points, scores).clip(-HUGE, HUGE)
        return np.array([cases.min(axis=0), cases[0], cases.max(axis=0)])

    def believing(self, pending: Floats) -> "Posterior":
        """Return one that predicts the same, but sees nothing more to learn at pending points."""
        return Posterior(self._outputs.believing(pending))

    def _goals(self, points: Floats, scores: Floats | None) -> Floats:
        formulas, cases = self._outputs.formulas, 1 if scores is None else len(scores)
        size = max(_AT_ONCE // (cases * formulas.width + 1), 1)
        if len(points) > size:
            batches = (points[at : at + size] for at in range(0, len(points), size))
            return np.concatenate([self._goals(batch, scores) for batch in batches], axis=1)
        flat = self._outputs(points, scores).reshape(cases * len(points), formulas.width)
        goals = formulas(np.tile(points, (cases, 1)), flat)
        return goals.reshape(cases, len(points), goals.shape[1])
