"""A study's runs together with what has been decided about them, for any number of objectives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from simcouple.decision.front import FrontCache
from simcouple.decision.snapshot import Pick, Snapshot
from simcouple.decision.solution import NEUTRAL, Solution
from simcouple.decision.storage import Storage
from simcouple.study.plan import Plan


class Decision:
    """Follows the store. Any thread may call it."""

    def __init__(self, plan: Plan, ranges: Mapping[str, Sequence[float]] | None = None) -> None:
        self.fronts, self.storage = FrontCache(plan), Storage(plan.results_folder)
        self._ranges = ranges or {}

    def snapshot(self) -> Snapshot:
        """Return it as it is now."""
        notice = self.storage.flush()
        state = self.storage.read()  # Before the runs, so that they hold all that it names.
        return Snapshot(self.fronts.read(), state, self._ranges, notice)

    def choose(self, pick: Pick) -> Solution:
        """Make a solution the chosen one. Nothing else may."""
        chosen = self.snapshot().solution(pick)
        self.storage.write(lambda state: state.with_current(chosen))
        return chosen

    def withdraw(self) -> None:
        """Take the choice back."""
        self.storage.write(lambda state: replace(state, current=None))

    def begin_from(self, base: Solution) -> None:
        """Keep an unchosen start from drifting as runs come in. A choice stays as it is."""
        start = replace(base, methods=(NEUTRAL,))
        self.storage.write(lambda state: state if state.chosen else state.with_current(start))
