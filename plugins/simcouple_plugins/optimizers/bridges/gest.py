"""The bridge to generators of the standard gest-api."""

import inspect
import logging
import pkgutil
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr, field_validator

import simcouple
from simcouple import Signal, StudyError, Supports
from simcouple.search import Floats
from simcouple_plugins.optimizers.bridges.bridge import Bridge
from simcouple_plugins.optimizers.bridges.cache import key
from simcouple_plugins.optimizers.bridges.gest_vocs import Suggestion, Translation
from simcouple_plugins.optimizers.bridges.own_loop import Search

logger = logging.getLogger("simcouple")

_XOPT_FIELDS = {
    "constraints": "supports_constraints",
    "discrete": "supports_discrete_variables",
    "several_objectives": "supports_multi_objective",
}
_XOPT_COLUMNS = {"xopt_runtime": 0.0, "xopt_error": False}  # Its NSGA-II cannot do without them.


class GestOptions(simcouple.Options):
    """The options of `gest`."""

    generator: Any
    """The generator's class, as `"module:Class"`. From Python, the class itself will do."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """Its keyword arguments, such as its seed."""
    takes: list[Literal["constraints", "discrete", "several_objectives"]] | None = None
    """What it handles by itself. Unless given: what a generator of Xopt declares, or else none."""
    batch: int | None = Field(None, ge=1, le=10_000)
    """How many designs it is asked for at once. Unless given, as many as there are workers."""
    asynchronous: bool = False
    """Ask again as soon as a worker is free. It suits a generator that never needs to wait."""
    _refused: set[str] = PrivateAttr(default_factory=set)
    """What the generator has refused. It is kept here to outlast the restarts of a bridge."""

    @field_validator("generator")
    @classmethod
    def _imported(cls, given: Any) -> Any:
        try:
            found = pkgutil.resolve_name(given) if isinstance(given, str) else given
        except (ImportError, AttributeError, ValueError) as error:
            advice = 'Install its package, and write "module:Class"'
            raise ValueError(f'"{given}" cannot be imported: {error}. {advice}') from None
        if not isinstance(found, type) or not hasattr(found, "suggest"):
            raise ValueError(f"should be a class with a method `suggest`, not {given!r:.60}")
        return found

    def handles(self, feature: str) -> bool:
        """Tell whether the generator takes one of `takes`. The standard has no way to ask it."""
        if self.takes is not None:
            return feature in self.takes
        field = getattr(self.generator, "model_fields", {}).get(_XOPT_FIELDS[feature])
        return field is not None and field.default is True

    @property
    def supports(self) -> Supports:
        """What the generator takes by itself. The bridge does the rounding."""
        return Supports(
            several_objectives=self.handles("several_objectives"),
            constraints=self.handles("constraints"),
            discrete=True,
        )


class _FinishedError(Exception):
    """The generator suggests nothing more."""


class GestBridge(Bridge):
    """Any generator of the standard gest-api, such as those of Xopt, libEnsemble and Optimas.

    It ingests the whole history, and then each of its suggestions with the results added.
    """

    Options = GestOptions
    options: GestOptions
    supports = Supports(several_objectives=True, constraints=True, discrete=True)
    library, extra = "gest_api", "gest"

    def prepare(self) -> None:
        super().prepare()
        self._name = self.options.generator.__name__
        self._generator: Any = None
        self._workers = 1
        self._suggested = self._finished = False

    @property
    def overlaps(self) -> bool:
        return self.options.asynchronous

    def propose(self) -> Floats | Signal:
        pending = len(self.history.pending)
        self._workers = max(self._workers, pending + 1)
        if self._finished:
            return Signal.WAIT if pending else Signal.DONE
        if len(self.history) and pending and not (self.searches or self.overlaps):
            return Signal.WAIT  # A sequential generator takes others' results only at its start.
        try:
            return super().propose()
        except _FinishedError:
            self._finished = True
            return self.propose()

    def search(self, first: bool) -> Search:
        if first:
            discrete = self.options.handles("discrete")
            self._translation = Translation(self.problem, self.cache.widths, discrete)
            self._generator = self._build()
        translation = self._translation
        while True:
            if len(points := self.take_unasked()) and "unasked" not in self.options._refused:
                self._ingest_unasked(points)
            suggested = self._suggest()
            answers = yield np.array([translation.point(suggestion) for suggestion in suggested])
            self._ingest(translation.results(suggested, answers))

    def close(self) -> None:
        """End the searches, and let the generator release what it holds."""
        super().close()
        generator, self._generator = self._generator, None
        if generator is not None:
            generator.finalize()

    def _build(self) -> Any:
        cls, settings = self.options.generator, self.options.settings
        vocs = self._translation.vocs()
        try:
            if "vocs" in inspect.signature(cls).parameters:  # Xopt's take it only by keyword.
                return cls(vocs=vocs, **settings)
            return cls(vocs, **settings)
        except Exception as error:
            advice = "See `settings` and `takes` in the optimizer's table."
            message = f"The generator {self._name} refuses this study: {error}\n{advice}"
            raise StudyError(message) from error

    def _ingest(self, results: list[dict[str, Any]]) -> None:
        is_xopts = self.options.generator.__module__.startswith("xopt.")
        self._generator.ingest([_XOPT_COLUMNS | r for r in results] if is_xopts else results)

    def _ingest_unasked(self, points: Floats) -> None:
        """Pass on others' results with the best last, where Xopt's local methods start."""
        answers = self.cache.answers([key(point) for point in points])
        results = self._translation.results(map(self._translation.suggestion, points), answers)
        order = np.lexsort((answers.costs[:, 0], answers.constraints.clip(min=0).sum(axis=1)))
        try:
            self._ingest([results[row] for row in order[::-1]])
        except Exception as error:  # The standard allows such results, but not every generator.
            message = "The generator %s refused others' results, so it learns only from its own: %r"
            logger.warning(message, self._name, error)
            self.options._refused.add("unasked")
            if not self._suggested:
                self._generator = self._build()  # It may have taken them in part.

    def _suggest(self) -> list[Suggestion]:
        usual = 1 if self.overlaps or "batches" in self.options._refused else self._workers
        count = self.options.batch or usual
        try:
            suggested = self._generator.suggest(count)
        except Exception as error:  # The standard says ValueError, but Xopt has its own kinds.
            if count == 1 and isinstance(error, ValueError) and not self.options.batch:
                suggested = self._generator.suggest(None)
            elif count == 1 or self.options.batch:
                raise
            else:
                message = "The generator %s refused a batch of %d, so workers may idle: %s"
                logger.warning(message, self._name, count, error)
                self.options._refused.add("batches")
                return self._suggest()
        if not suggested:
            raise _FinishedError
        if not all(isinstance(suggestion, Mapping) for suggestion in suggested):
            raise StudyError(f"The generator {self._name} gave {suggested!r:.80}, not dicts.")
        self._suggested = True
        return list(suggested)
