"""Progress: a live line on a terminal, and plain lines in a log."""

import sys
import time
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from simcouple.cli.terminal import harmless, say
from simcouple.formats import counted, duration, shown
from simcouple.hookspecs import hookimpl
from simcouple.problem.dominance import front
from simcouple.problem.evaluation import Evaluation
from simcouple.running.result import Result

if TYPE_CHECKING:
    import rich.progress

_LINES_PER_BUDGET = 20
_SECONDS_PER_LINE = 30
_SECONDS_PER_FRAME = 0.1


class Progress:
    """Follows a run through the same hooks that any plugin may use."""

    def __init__(self) -> None:
        self.result: Result | None = None
        """What the run had found when it ended, however it ended."""
        self._bar: rich.progress.Progress | None = None
        self._kinds: set[str] = set()

    @hookimpl
    def simcouple_run_started(self, budget: int | None, result: Result) -> None:
        self._problem, self._budget = result.problem, budget
        self._leaders = front(result.problem, result.evaluations)
        self._done = self._done_before = self._done_shown = result.simulations
        self._failed = result.failed
        self._began = self._shown_at = time.monotonic()
        self._started = datetime.now(UTC)
        if result.evaluations:
            say(f"Going on from {counted(len(result.evaluations), 'stored evaluation')}.")
            if budget is not None and result.simulations >= budget:
                say('The budget is spent. To search on, give a larger "--budget".')
        if sys.stderr.isatty():
            self._start_bar()

    @hookimpl
    def simcouple_evaluation_finished(
        self, evaluation: Evaluation, simulations: int, budget: int | None
    ) -> None:
        self._done, self._budget = self._done + simulations, budget
        if evaluation.started and evaluation.started < self._started:
            # An earlier call did some of its work, so the pace is measured from here on.
            self._done_before, self._began = self._done, time.monotonic()
        if evaluation.failure:
            self._failed += 1
            if evaluation.failure.kind not in self._kinds:
                self._kinds.add(evaluation.failure.kind)
                kind, message = evaluation.failure.kind, evaluation.failure.message
                say(f"Run {evaluation.id} failed ({kind}): {message}")
        elif evaluation.feasible:
            self._leaders.append(evaluation)
        if self._is_due():
            self._show()

    @hookimpl
    def simcouple_run_finished(self, result: Result) -> None:
        self.result, self._done, self._failed = result, result.simulations, result.failed
        self._budget = result.budget
        if self._done != self._done_shown:
            self._show()
        if self._bar:
            self._bar.stop()

    def _start_bar(self) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.BarColumn(bar_width=16),
            progress.TextColumn("{task.description}", markup=False),
            console=console.Console(file=sys.stderr),
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._bar.add_task("", total=self._budget)
        self._bar.start()
        self._show()

    def _is_due(self) -> bool:
        waited = time.monotonic() - self._shown_at
        if self._bar:
            return waited >= _SECONDS_PER_FRAME
        step = (self._budget or 2000) / _LINES_PER_BUDGET
        return waited >= _SECONDS_PER_LINE or self._done - self._done_shown >= step

    def _show(self) -> None:
        self._done_shown, self._shown_at = self._done, time.monotonic()
        done = f"{self._done:,}/{self._budget:,}" if self._budget else f"{self._done:,}"
        parts = [f"{done} runs", f"{self._failed:,} failed", self._best(), self._time_left()]
        line = harmless(", ".join(filter(None, parts)))
        if self._bar:
            self._bar.update(
                self._bar.task_ids[0], description=line, completed=self._done, total=self._budget
            )
        else:
            say(line)

    def _best(self) -> str:
        if self._problem.is_robust:  # Only a model of all the runs knows, which takes seconds.
            return ""
        self._leaders = front(self._problem, self._leaders)
        if not self._leaders:
            return "none feasible yet" if self._problem.objectives else ""
        if len(self._problem.objectives) > 1:
            return f"{len(self._leaders):,} on the front"
        (objective,) = self._problem.objectives
        value = self._leaders[0].objectives[objective.name]
        return f"best {objective.name} {shown(value, objective.unit)}"

    def _time_left(self) -> str:
        new, left = self._done - self._done_before, (self._budget or 0) - self._done
        if new <= 0 or left <= 0:
            return ""
        return f"{duration((time.monotonic() - self._began) / new * left)} left"
