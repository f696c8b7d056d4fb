"""A study's runs together with what has been decided about them, for any number of objectives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from simcouple.decision.front import Front
from simcouple.decision.snapshot import Pick, Snapshot
from simcouple.decision.solution import NEUTRAL, Solution, key_of
from simcouple.decision.state import State
from simcouple.decision.storage import Storage
from simcouple.decision.wording import name_of
from simcouple.errors import StudyError
from simcouple.store.store import Store
from simcouple.study.plan import Plan


class Decision:
    """Follows the store. Any thread may call it."""

    def __init__(self, plan: Plan, ranges: Mapping[str, Sequence[float]] | None = None) -> None:
        self.storage = Storage(plan.results_folder)
        self._plan, self._ranges = plan, ranges or {}
        self._seen: tuple[object, Front] | None = None

    def front(self) -> Front:
        """Return the front. The runs are read again only when they have changed."""
        with Store.viewed(self._plan.results_folder) as store:
            mark = store.mark()
        if (seen := self._seen) is None or seen[0] != mark:
            seen = self._seen = mark, Front(self._plan.result())
        return seen[1]

    def snapshot(self) -> Snapshot:
        """Return it as it is now."""
        notice = self.storage.flush()
        state = self.storage.read()  # Before the runs, so that they hold all that it names.
        return Snapshot(self.front(), state, self._ranges, notice)

    def choose(self, pick: Pick) -> Solution:
        """Make a solution the chosen one. Nothing else may."""
        chosen = self.snapshot().solution(pick)
        self.storage.write(lambda state: state.with_current(chosen))
        return chosen

    def withdraw(self, key: str) -> None:
        """Take the choice of this solution back, but none that was made in its place."""

        def withdrawn(state: State) -> State:
            is_it = state.chosen and key_of(state.chosen) == key
            return replace(state, current=None) if is_it else state

        if other := self.storage.write(withdrawn).chosen:
            raise StudyError(f"The choice is now {name_of(other)}, so nothing was withdrawn.")

    def begin_from(self, base: Solution) -> None:
        """Keep an unchosen start from drifting as runs come in. A choice stays as it is."""
        start = replace(base, methods=(NEUTRAL,))
        self.storage.write(lambda state: state if state.chosen else state.with_current(start))
