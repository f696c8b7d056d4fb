"""What scatters about a design: uncertain inputs, and tolerances on variables."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from simcouple.problem.conditions import Array
from simcouple.problem.distributions import Distribution, Empirical


@dataclass(frozen=True)
class RandomInput:
    """An entry of `[uncertain]`, or the `scatter` of the variable with this name."""

    name: str
    marginals: tuple[Distribution, ...]
    vector: bool = False
    tolerance: Literal["absolute", "relative"] | None = None
    """For a variable: whether a draw is added to the set value as it is, or as a share of it."""
    unit: str = ""
    simulated: bool = True
    """Whether it reaches the simulator. If only formulas read it, it costs no runs."""

    @property
    def labels(self) -> list[str]:
        """The full name of each element."""
        indices = range(len(self.marginals))
        return [f"{self.name}[{index}]" for index in indices] if self.vector else [self.name]

    @property
    def sample_counts(self) -> list[int]:
        """How many measured samples there are of each element that is drawn from some."""
        shapes = (each.shape for each in self.marginals)
        return [len(shape.ordered) for shape in shapes if isinstance(shape, Empirical)]

    def scattered(self, setting: Any, draw: Any) -> Any:
        """Return the value at a draw. Only a tolerance has a setting to go by."""
        if self.tolerance == "relative":
            return setting * (1 + draw)
        return setting + draw if self.tolerance else draw

    def fits(self, value: Any) -> bool:
        """Tell whether a value has this input's shape, and is made of numbers."""
        elements = value if self.vector and isinstance(value, list) else [value]
        numbers = all(isinstance(element, int | float) for element in elements)
        return numbers and (elements is value, len(elements)) == (self.vector, len(self.marginals))


@dataclass(frozen=True, eq=False)
class Scatter:
    """The joint distribution of all that scatters: marginals, joined by a Gaussian copula.

    See Liu and Der Kiureghian (1986), "Multivariate Distribution Models with Prescribed Marginals
    and Covariances", who name it after Nataf.
    """

    inputs: tuple[RandomInput, ...] = ()
    correlation: Array | None = None
    """That of the normal scores of all elements, in order. None if they are independent."""

    def __bool__(self) -> bool:
        return bool(self.inputs)

    @property
    def labels(self) -> list[str]:
        """The full name of each element of each input."""
        return [label for each in self.inputs for label in each.labels]

    @property
    def uncertain(self) -> list[RandomInput]:
        """The inputs that are no variables. Their nominal values are among the constants."""
        return [each for each in self.inputs if not each.tolerance]

    def correlated(self, normals: Array) -> Array:
        """Turn rows of independent standard normals into rows of scores. Any more are ignored."""
        normals = normals[..., : len(self.labels)]
        if self.correlation is None:
            return normals
        return np.asarray(normals @ np.linalg.cholesky(self.correlation).T)

    def draws(self, scores: Array) -> Array:
        """Return each element's value at rows of scores. That of a tolerance is its deviation."""
        marginals = [marginal for each in self.inputs for marginal in each.marginals]
        columns = [marginal(column) for marginal, column in zip(marginals, scores.T, strict=True)]
        return np.array(columns, dtype=float).reshape(len(marginals), len(scores)).T
