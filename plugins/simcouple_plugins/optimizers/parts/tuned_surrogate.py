"""Fitting a surrogate at every step without paying for its hyperparameters each time."""

import numpy as np

from simcouple.search import Floats, Model, SupportsRefit, SurrogateChoice


class TunedSurrogate:
    """Fits in full when the data has grown by a share, and between keeps what that fit chose."""

    def __init__(self, choice: SurrogateChoice, growth: float, rng: np.random.Generator) -> None:
        self._choice, self._growth, self._rng = choice, growth, rng
        self._tuned: Model | None = None
        self._shape: tuple[int, ...] = (0,)

    def fit(self, points: Floats, values: Floats) -> Model:
        """Return a model of these values."""
        grown = len(values) > (1 + self._growth) * self._shape[0]
        same_outputs = values.shape[1:] == self._shape[1:]
        if same_outputs and not grown and isinstance(self._tuned, SupportsRefit):
            return self._tuned.refit(points, values)
        self._tuned, self._shape = self._choice.fit(points, values, self._rng), values.shape
        return self._tuned
