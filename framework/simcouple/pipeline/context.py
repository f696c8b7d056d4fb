"""One job's way through the stages, and the values that it gathers."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from simcouple.contracts import Reading
from simcouple.errors import SimulationError, StudyError
from simcouple.pipeline.jobs import Job, StageRun
from simcouple.pipeline.stage import Stage
from simcouple.problem.compiler import BUILT_IN
from simcouple.problem.deferred import loaded, merged
from simcouple.problem.expressions import ExpressionError
from simcouple.problem.problem import Problem, simulator_view
from simcouple.problem.values import Values


class RunContext:
    """What one stage of a job works with: its folder, the design, and the earlier outputs."""

    def __init__(
        self, problem: Problem, study_dir: Path, stage: Stage, job: Job, earlier: Iterable[StageRun]
    ) -> None:
        self.stage, self.root = stage, job.folder
        self.folder = job.folder / stage.subfolder if stage.subfolder else job.folder
        self.readings: dict[str, Reading] = {}
        self._problem = problem
        reserved = {"seed": job.seed, "python": sys.executable, "study_dir": str(study_dir)}
        self._known = {**job.design, **reserved}
        for run in earlier:
            self._known |= loaded(merged(run.given, run.read))

    def values(self, own: Values) -> Values:
        """Return what a module sees, given what its own stage has produced so far."""
        given = {**self._known, **self.stage.constants, **own}
        try:
            return simulator_view(self._problem).values(given)
        except ExpressionError as error:
            raise SimulationError("input", str(error)) from None

    def seeing(self, before: Values) -> Callable[[Values], Values]:
        """Return `values` for modules that come after those that gave `before`."""
        return lambda more: self.values({**before, **more})

    def parse(self, given: Values) -> Values:
        """Read the stage's outputs, and return them as the rest of the study sees them."""
        stage = self.stage
        readings = stage.read(self.seeing(given), self.folder)
        read = stage.named({name: reading.value for name, reading in readings.items()})
        if stage.name in self._known:
            raise StudyError(f'the stage "{stage.name}" has the name of an earlier output.')
        for name in {*stage.named(given), *read} & {*self._problem.derived, *BUILT_IN}:
            raise StudyError(f'The simulator gave "{name}", a name that is already taken.')
        for name, reading in readings.items():
            if stage.subfolder and reading.file:
                reading = replace(reading, file=f"{stage.subfolder}/{reading.file}")
            self.readings[f"{stage.name}.{name}" if stage.name else name] = reading
        return read
