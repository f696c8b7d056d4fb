"""Dividing a .dat file among the deck's steps.

In version 2.20 the file does not name its steps, and steps may print the same times. So each
step in turn takes what its procedure and its print cards account for.
"""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from simcouple_adapters.calculix import dat
from simcouple_adapters.calculix.dat import Block
from simcouple_adapters.calculix.quantities import PRINTED, SPECTRA
from simcouple_adapters.calculix.steps import Kind, Step, extent

Printout = list[Block]
"""The tables that are printed together, as after one increment."""

PRECISION = 1e-6
"""Times are printed with seven digits."""
_BANNERS = {*SPECTRA, dat.STEP, dat.MODE, dat.FREQUENCY, *dat.PARTS}


@dataclass(frozen=True)
class State:
    """A mode shape, or the response at one frequency or time."""

    labels: dict[str, float]
    parts: list[Printout]
    """One printout, or a real and an imaginary one."""


@dataclass(frozen=True)
class StepResults:
    """What one step printed."""

    step: Step
    increments: list[Printout] = field(default_factory=list)
    states: list[State] = field(default_factory=list)


def divide(blocks: Iterable[Block], steps: Sequence[Step], restarted: bool) -> list[StepResults]:
    """Return each step's results. `ValueError` begins with a line whose step is unclear."""
    queue = deque(b for b in blocks if b.quantity in PRINTED or b.quantity in _BANNERS)
    has_banners = any(block.quantity == dat.STEP for block in queue)
    found = []
    for index, step in enumerate(steps):
        while queue and queue[0].quantity == dat.STEP and queue[0].number <= step.number:
            queue.popleft()
        contested = not has_banners and _may_run_into(steps[index + 1 :], restarted)
        found.append(_StepReader(queue, step, contested, restarted).take())
    for block in (block for block in queue if block.quantity in PRINTED):
        raise ValueError(f"{block.line}: no step of the deck accounts for this table.")
    return found


def _may_run_into(later: Sequence[Step], restarted: bool) -> bool:
    """Tell whether the next tables may follow with no banner between."""
    for step in (step for step in later if step.kind is not Kind.SILENT):
        if step.kind in (Kind.MODES, Kind.HARMONIC):
            return False
        if step.prints or restarted:
            return True
    return False


@dataclass(frozen=True)
class _StepReader:
    """Takes one step's blocks from the front of the queue."""

    queue: deque[Block]
    step: Step
    contested: bool
    """A later step's tables may follow directly."""
    restarted: bool
    """The job inherits print cards that the deck does not show."""

    def take(self) -> StepResults:
        if self.step.takes_time:
            return StepResults(self.step, increments=self._increments())
        match self.step.kind:
            case Kind.BUCKLE:  # The state under the reference load comes first.
                loaded = self._printout()
                return StepResults(self.step, [loaded] if loaded else [], list(self._modes()))
            case Kind.MODES:
                return StepResults(self.step, states=list(self._modes()))
            case Kind.HARMONIC:
                return StepResults(self.step, states=list(self._harmonics()))
            case Kind.PERIODIC:
                return StepResults(self.step, states=list(self._periods()))
        return StepResults(self.step)

    def _increments(self) -> list[Printout]:
        end = self.step.end if self.contested else math.inf
        run = self._run(until=end + PRECISION * abs(end))
        if not self.contested or not run:
            return run
        times = [self.step.start, *map(time_of, run)]
        last = min(range(1, len(times)), key=lambda index: abs(times[index] - end))
        blurred = math.isclose(times[last - 1], end, rel_tol=2 * PRECISION) and run[last:]
        if blurred or math.isinf(end):
            raise ValueError(
                f"{run[last - 1][0].line}: the printed times do not tell where step "
                f"{self.step.number} ends. Print fewer increments with FREQUENCY=, or use "
                "CalculiX 2.23, which names the steps."
            )
        self.queue.extendleft(block for printout in run[last:][::-1] for block in printout[::-1])
        return run[:last]

    def _modes(self) -> Iterator[State]:
        for diameter in self.step.diameters:
            if self.step.procedure.keyword != "GREEN":
                self._banner(*SPECTRA)
            while mode := self._banner(dat.MODE):
                parts = [] if self._is_next(*dat.PARTS) else [self._printout()]
                while self._banner(*dat.PARTS):
                    parts.append(self._printout())
                labels = {} if diameter is None else {"diameter": diameter}
                yield State({**labels, "mode": mode.number}, parts)

    def _harmonics(self) -> Iterator[State]:
        """The frequencies rise, though with FREQUENCY= they may stop short of the highest."""
        highest = extent(self.step.procedure) * (1 + PRECISION)
        while banner := self._banner(dat.FREQUENCY):
            yield State({"frequency": banner.number}, [self._printout(), self._printout()])
            if self.queue and not banner.number < self.queue[0].number <= highest:
                return

    def _periods(self) -> Iterator[State]:
        """Each frequency has a period of equally many times, which begin anew."""
        self._banner(dat.FREQUENCY)
        first = period = self._run()
        while period:
            for printout in period:
                yield State({"time": time_of(printout) - self.step.start}, [printout])
            self._banner(dat.FREQUENCY)
            again = self.queue and self.queue[0].time == time_of(first[0])
            period = [p for _ in first if (p := self._printout())] if again else []

    def _run(self, until: float = math.inf) -> list[Printout]:
        """Take printouts for as long as their time does not go back."""
        run: list[Printout] = []
        while self.queue and (time := self.queue[0].time) is not None and time <= until:
            if (run and time < time_of(run[-1])) or not (printout := self._printout()):
                break
            run.append(printout)
        return run

    def _printout(self) -> Printout:
        taken: Printout = []
        counts: Counter[tuple[str, str]] = Counter()
        unlisted = self.restarted or not self.contested
        while self.queue and (block := self.queue[0]).time is not None:
            counts[key := (block.quantity, block.set)] += 1
            surplus = counts[key] > max(self.step.requests[key], unlisted)
            if surplus or (taken and block.time != taken[0].time):
                break
            taken.append(self.queue.popleft())
        return taken

    def _is_next(self, *banners: str) -> bool:
        return bool(self.queue) and self.queue[0].quantity in banners

    def _banner(self, *banners: str) -> Block | None:
        return self.queue.popleft() if self._is_next(*banners) else None


def time_of(printout: Printout) -> float:
    """Return the total time at which some tables were printed."""
    return printout[0].time or 0.0
