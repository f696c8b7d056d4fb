"""How far a study has come: what is spent of its budget, and whether it has converged."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from simcouple.errors import StudyError
from simcouple.problem.evaluation import Evaluation
from simcouple.running.judging.improvement import Improvement
from simcouple.running.result import Result, in_order_of_arrival
from simcouple.running.steering.last_run import LastRun, only_samples
from simcouple.store.store import Store
from simcouple.study.plan import Plan
from simcouple.study.plugins import DEFAULT_OPTIMIZER

# Few runs of an optimizer's first sample improve, so they prove nothing. It does not tell that
# sample's size: these are upper bounds for the built-in ones.
_SAMPLE_PER_VARIABLE = 10  # Loeppky, Sacks and Welch 2009.
_PER_VARIABLE = 2  # The default optimizer's, and the fewest idle runs that can mean something.
_LEAST_SAMPLE, _LARGEST_POPULATION = 20, 100
_SIZE_OPTIONS = ("population", "initial")
# After that, so many runs and this share of all must have brought nothing.
_LEAST_IDLE, _IDLE_SHARE = 20, 0.2

Verdict = Literal["sampled", "infeasible", "noisy", "early", "improving", "level"]


@dataclass(frozen=True)
class Convergence:
    """What can be said of a search from when it last improved."""

    verdict: Verdict
    run: int
    """The last that improved."""
    idle: int
    """How many of the search's designs have succeeded since."""
    lacking: int
    """How many more it takes before there can be a verdict."""


@dataclass(frozen=True)
class Progress:
    """Cheap to make and to compare. What takes time is worked out when it is asked for."""

    budget: int | None
    """The one that applies, which need not be the study file's."""
    _last: LastRun
    _plan: Plan = field(compare=False)
    _result: Result = field(compare=False)

    @classmethod
    def of(cls, plan: Plan, result: Result) -> "Progress":
        """Read what the store notes of the latest run."""
        with Store.viewed(plan.results_folder) as store:
            last = LastRun.of(store)
        return cls(last.budget_beside(plan.settings.budget), last, plan, result)

    @cached_property
    def convergence(self) -> Convergence | None:
        """None where nothing can be said: of statistics, only a model of all the runs knows."""
        result, problem = self._result, self._result.problem
        if problem.is_robust or not (problem.objectives and problem.variables):
            return None
        runs = in_order_of_arrival(result)
        if (last := Improvement(problem, runs).run) is None:
            return None
        tries = self._tries(runs)
        later = {run.id for run in runs[[run.id for run in runs].index(last) + 1 :]}
        idle, searched = len(tries & later), len(tries) - self._first_sample()
        least = max(_LEAST_IDLE, _PER_VARIABLE * len(problem.labels))
        verdict = self._verdict(min(idle, searched), searched, least)
        return Convergence(verdict, last, idle, lacking=max(least - searched, 0))

    def _verdict(self, idle: int, searched: int, least: int) -> Verdict:
        if not (best := self._result.best):
            return "infeasible"
        if self._samples():
            return "sampled"
        if best.estimates:
            return "noisy"
        if searched < least:
            return "early"
        return "level" if idle >= max(least, _IDLE_SHARE * searched) else "improving"

    def _tries(self, runs: Sequence[Evaluation]) -> set[int | None]:
        """Return the successful runs that a search chose: none added, imported, swept or redone."""
        with Store.viewed(self._plan.results_folder) as store:
            origins, first = store.origins(), max(store.note("redone") or 0, self._last.sampled)
        chosen = {number for number, origin in origins.items() if origin in ("run", "ask")}
        return {e.id for e in runs if e.status == "ok" and e.id in chosen and (e.id or 0) > first}

    def _first_sample(self) -> int:
        table, count = self._plan.optimizer, len(self._result.problem.labels)
        if (self._last.optimizer or table.get("plugin")) == DEFAULT_OPTIMIZER:
            return max(_LEAST_SAMPLE, _PER_VARIABLE * (count + 1))
        sizes = (size for key in _SIZE_OPTIONS if isinstance(size := table.get(key), int))
        return max(_LARGEST_POPULATION, _SAMPLE_PER_VARIABLE * count, *sizes)

    def _samples(self) -> bool:
        with suppress(StudyError):  # Results may be read where the optimizer is not installed.
            if not self._last.optimizer:
                return only_samples(self._plan.method())
        return self._last.samples
