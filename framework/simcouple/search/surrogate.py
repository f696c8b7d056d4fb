"""The contract of surrogates, and the option through which a method is given any of them."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
from pydantic import ValidationInfo
from pydantic_core import CoreSchema, core_schema

from simcouple.registry import Registry, installed
from simcouple.search.space import Floats


class Model(Protocol):
    """A fitted surrogate.

    One that knows its own error also has `deviation(points)`, shaped like its predictions, and
    its surrogate's class says so with `gives_deviation = True`.
    """

    def __call__(self, points: Floats) -> Floats:
        """Predict one value, or one row of values, for each row of points."""


@runtime_checkable
class SupportsRefit(Protocol):
    """A model with hyperparameters that are costly to tune."""

    def refit(self, points: Floats, values: Floats) -> Model:
        """Return a model of other data, with the same hyperparameters."""


class Surrogate(Protocol):
    """A way to model outputs, built as `Plugin(options)`. It keeps no state between fits."""

    def fit(self, points: Floats, values: Floats, rng: np.random.Generator) -> Model:
        """Fit one value, or one row of values, for each of one or more points near the unit cube.

        Neither repeated points, nor constant values, nor too few points make it fail.
        """


class SurrogateChoice:
    """A surrogate by name. As an option's type it takes `"rbf"` or `{ plugin = "rbf", ... }`."""

    def __init__(self, plugin: str, **options: Any) -> None:
        self._table = {"plugin": plugin, **options}
        self._registry: Registry | None = None
        self._study_dir = Path()

    def __repr__(self) -> str:
        options = ", ".join(f"{k} = {v}" for k, v in self._table.items() if k != "plugin")
        return f"{self._table['plugin']} ({options})" if options else str(self._table["plugin"])

    @cached_property
    def _surrogate(self) -> Surrogate:
        registry = self._registry or installed()
        plugin, options = registry.configure("surrogate", self._table, self._study_dir)
        built: Surrogate = plugin(options)
        return built

    @property
    def gives_deviation(self) -> bool:
        """Whether its models know their own error."""
        return getattr(self._surrogate, "gives_deviation", False)

    def fit(self, points: Floats, values: Floats, rng: np.random.Generator) -> Model:
        """Fit the surrogate."""
        return self._surrogate.fit(points, values, rng)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(cls._validate)

    @classmethod
    def _validate(cls, given: Any, info: ValidationInfo) -> "SurrogateChoice":
        if isinstance(given, cls):
            return given
        table = given if isinstance(given, Mapping) else {"plugin": given}
        if "plugin" not in table:
            raise ValueError('write a name like "rbf", or a table like { plugin = "rbf" }')
        choice, context = cls(**table), info.context or {}
        choice._registry = context.get("registry")
        choice._study_dir = context.get("study_dir", Path())
        _ = choice._surrogate  # Built now, so that a fault is reported with the study's others.
        return choice
