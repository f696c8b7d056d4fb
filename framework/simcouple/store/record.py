"""One stored evaluation: raw outputs only, since objectives are derived from them."""

import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, Literal

from simcouple.pipeline.jobs import Simulation, StageRun, stages_of
from simcouple.problem.deferred import Deferred, is_deferred, loaded, table
from simcouple.problem.evaluation import Evaluation, Failure
from simcouple.problem.values import Design, Values

Origin = Literal[
    "run", "add", "ask", "import", "decision", "question", "scatter", "imported scatter"
]
"""Who paid for an evaluation. Only those of a run, and answers to `ask`, count against the budget.

A question that draws from the scatter about a design has the origin "scatter".
"""
IMPORTED = ("import", "imported scatter", "ask")
"""Those that the study has not simulated itself."""
DRAWN = ("scatter", "imported scatter")

_ANSWER, _TOLD = "the answer to ", ", as told"


@dataclass(frozen=True, kw_only=True, slots=True)
class Record:
    """A design, and the simulations of it that have ended."""

    id: int
    variables: Design
    constants: Values = field(default_factory=dict)
    """Those that reached the simulator."""
    origin: Origin = "run"
    digest: str | None = None
    """What designs share that no module can tell apart."""
    started: float | None = None
    seed: int = 0
    """That of the first replication. Each later one has the next number."""
    simulations: tuple[Simulation, ...] = ()
    running: tuple[StageRun, ...] = ()
    """The simulation that is under way: the stage runs that have ended, then one that has begun."""
    edits: Mapping[str, str] = field(default_factory=dict)
    """The files that were not as the history has them, each with its version or its tear.

    A record with any does not count.
    """
    finished: bool = False

    @property
    def failure(self) -> Failure | None:
        """The first failure among its simulations."""
        return next((s.failure for s in self.simulations if s.failure), None)

    @property
    def is_pending(self) -> bool:
        """Whether `ask` gave it out, and it waits to be told."""
        return self.origin == "ask" and not self.finished

    @property
    def setting(self) -> str:
        """A key that is equal for the records of one design under the same constants."""
        return json.dumps([self.variables, self.constants], sort_keys=True)

    def evaluation(self, design: Design) -> Evaluation:
        """Return it as an evaluation of this design, for a problem to assess."""
        failure, last = self.failure, self.simulations[-1]
        each = tuple(simulation.outputs for simulation in self.simulations)
        outputs = each[0]
        spread: Values = {}
        if len(each) > 1 and not failure:
            try:
                if all(simulation.launched for simulation in self.simulations):
                    outputs, spread = _across(each, _mean, ""), _across(each, _deviation, "")
                else:
                    outputs, spread = _as_noted([loaded(outputs) for outputs in each])
            except ValueError as error:
                failure = Failure("output", str(error))
        return Evaluation(
            id=self.id,
            variables=design,
            outputs={} if failure else outputs,
            failure=failure,
            started=None if self.started is None else datetime.fromtimestamp(self.started, UTC),
            seconds=sum(simulation.seconds for simulation in self.simulations),
            folder=last.folder and folder_of(self.id),
            replications=_together(each) if each[1:] and outputs and not failure else (),
            spread=spread,
        )


def folder_of(number: int) -> str:
    """Return the folder of the evaluation with this id, within the results folder."""
    return f"runs/{number:06d}"


def answering(measured: Simulation, request: int, told: bool) -> Simulation:
    """Return a measurement marked with the id of `ask` that it answers. `reading` holds that."""
    (run,) = stages_of(measured)
    return replace(measured, stages=(replace(run, reading=f"{_ANSWER}{request}{_TOLD * told}"),))


def request_of(simulation: Simulation) -> int | None:
    """Return the id that `answering` gave a measurement."""
    reading = _reading(simulation).removesuffix(_TOLD)
    return int(reading.removeprefix(_ANSWER)) if reading.startswith(_ANSWER) else None


def was_told(simulation: Simulation) -> bool:
    """Tell whether an answer came from `tell`, and so from no sheet."""
    return _reading(simulation).endswith(_TOLD)


def _reading(simulation: Simulation) -> str:
    return simulation.stages[0].reading if simulation.stages else ""


def _as_noted(each: Sequence[Values]) -> tuple[Values, Values]:
    """Return each output's mean and spread over the measurements that have it. Remarks add up."""
    means, spreads = {}, {}
    for name in dict.fromkeys(name for outputs in each for name in outputs):
        noted = [outputs[name] for outputs in each if name in outputs]
        if numbers := [value for value in noted if not isinstance(value, str)]:
            means[name] = _across(numbers, _mean, f".{name}")
        else:
            means[name] = "; ".join(dict.fromkeys(noted))
        if numbers[1:]:
            spreads[name] = _across(numbers, _deviation, f".{name}")
    return means, spreads


def _together(each: Sequence[Any]) -> Any:
    return Deferred(lambda: tuple(map(loaded, each))) if any(map(is_deferred, each)) else each


def _mean(numbers: Sequence[float]) -> float:
    same = all(number == numbers[0] for number in numbers)
    return numbers[0] if same else math.fsum(number / len(numbers) for number in numbers)


def _deviation(numbers: Sequence[float]) -> float:
    scale, mean = math.sqrt(len(numbers) - 1), _mean(numbers)
    return min(math.hypot(*((number - mean) / scale for number in numbers)), sys.float_info.max)


def _across(values: Sequence[Any], measure: Callable[[Sequence[float]], float], name: str) -> Any:
    """Apply a statistic to each number of outputs that have one shape. Text is the first one's."""
    first = values[0]
    if any(isinstance(value, Deferred) for value in values):
        later = Deferred(lambda: _across([loaded(value) for value in values], measure, name))
        if measure is _mean:
            _require_alike([loaded(value) for value in values], name)
        return later
    if all(isinstance(value, int | float) for value in values):
        return measure(values)
    if all(isinstance(value, str) for value in values):
        return first
    if all(isinstance(value, dict) and value.keys() == first.keys() for value in values):
        return table({k: _across([v[k] for v in values], measure, f"{name}.{k}") for k in first})
    if all(isinstance(value, list) and len(value) == len(first) for value in values):
        return [_across(column, measure, name) for column in zip(*values, strict=True)]
    what = f'output "{name[1:]}"' if name else "the set of outputs"
    raise ValueError(f"{what} has another size in each replication, so it has no mean.")


def _require_alike(values: Sequence[Any], name: str) -> None:
    """Raise as `_across` would, but quickly for vectors of one length."""
    if not all(isinstance(v, list) and len(v) == len(values[0]) and _is_flat(v) for v in values):
        _across(values, lambda numbers: 0.0, name)


def _is_flat(vector: list[Any]) -> bool:
    return set(map(type, vector)) <= {int, float}
