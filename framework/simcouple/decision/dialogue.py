"""A decision maker's dialogue with a study."""

import functools
import threading
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from simcouple.decision import arguments, classification
from simcouple.decision.accuracy import Accuracy
from simcouple.decision.decision import Decision
from simcouple.decision.refinement import Refinement, minimizer, require_refinable
from simcouple.decision.snapshot import Pick
from simcouple.decision.solution import Levels, Solution, key_of
from simcouple.decision.solving import AIMING, CLASSIFYING, solved
from simcouple.decision.state import State
from simcouple.decision.steps import Step, Target
from simcouple.errors import StudyError
from simcouple.problem.evaluation import Evaluation
from simcouple.running.resuming.changes import HistoryChoice
from simcouple.search.space import Space
from simcouple.store.ownership import OwnedError
from simcouple.study.plugins import Choice
from simcouple.study.study import Study, plan_of

_OWNED = "Another process owns the study, so answers come from the stored runs alone."
_MOST_SOLUTIONS = 26  # The terminal gives each a letter.


class Dialogue:
    """Synchronous NIMBUS on a study's runs, in the user's own names and signs.

    Every step answers at once from the stored runs, and only `refine` simulates. Steps are stored
    with the results, so a new `Dialogue` goes on where the last one stopped. Any thread may call
    it, and a mistake raises `StudyError`. Wherever a solution is asked for, an evaluation or its id
    will do.

    `ranges` gives two ends for an objective, to scale it by instead of its range on the front. The
    other arguments are as for `Study.run`.
    """

    def __init__(
        self,
        study: Study,
        *,
        ranges: Mapping[str, Sequence[str | float]] | None = None,
        optimizer: Choice | None = None,
        workers: int | None = None,
        seed: int | None = None,
        history: HistoryChoice | None = None,
    ) -> None:
        self._plan = plan_of(study).adjusted(workers=workers, seed=seed)
        if len(study.problem.objectives) < 2:
            raise StudyError(
                f"{self._plan.source}: a decision needs two objectives or more. With one, "
                '"simcouple status" shows the best design.'
            )
        ends = arguments.read_ranges(ranges or {}, study.problem.objectives)
        self._method = None if optimizer is None else minimizer(self._plan, optimizer)
        self._decision = Decision(self._plan, ends)
        self._refining = threading.Lock()
        if history is not None:
            self._plan.settle(history)

    @property
    def front(self) -> list[Evaluation]:
        """The feasible runs that none dominates."""
        return list(self._decision.front().result.front)

    @property
    def ideal(self) -> Levels:
        """Each objective's best value on the front."""
        return self._decision.snapshot().ideal

    @property
    def nadir(self) -> Levels:
        """Each objective's worst value on the front."""
        return self._decision.snapshot().nadir

    @property
    def steps(self) -> list[Step]:
        """All steps so far, with the values that they had."""
        return self._decision.snapshot().steps

    @property
    def current(self) -> Solution:
        """The solution last chosen; without one that still holds, the neutral compromise."""
        return self._decision.snapshot().current

    @property
    def shortlist(self) -> list[Solution]:
        """The saved solutions."""
        return self._decision.snapshot().shortlist

    @property
    def notice(self) -> str:
        """Why steps are waiting to be stored, if any are: the disk may be full or read-only."""
        return self._decision.storage.flush()

    def neutral(self, *, interpolate: bool = False) -> Step:
        """Find the compromise that aims at the middle of every range."""
        now = self._decision.snapshot()
        return self._add(now.ask("neutral", [now.middle], interpolate=interpolate))

    def classify(
        self,
        wishes: Mapping[str, str | float],
        *,
        base: Pick | None = None,
        methods: Sequence[str] = CLASSIFYING,
        interpolate: bool = False,
    ) -> Step:
        """Say how the current solution should change, and get up to one solution per method.

        A wish is "improve", "improve:LEVEL", "keep", "worsen:LEVEL" or "free", the default. A
        level alone takes its class from the side of the current value that it is on. `base` is
        classified in place of the current solution, and is not chosen by that.
        """
        now = self._decision.snapshot()
        base = now.solution(base)
        classes = classification.classify(wishes, self._plan.problem.objectives, base.objectives)
        point = classification.reference_point(classes, base.objectives, now.ideal, now.nadir)
        targets = [Target(method, point) for method in arguments.read_methods(methods, CLASSIFYING)]
        step = now.ask("classify", targets, base=base, wishes=classes, interpolate=interpolate)
        self._decision.begin_from(base)
        return self._add(step)

    def aim(
        self,
        levels: Mapping[str, str | float],
        *,
        methods: Sequence[str] = AIMING,
        interpolate: bool = False,
    ) -> Step:
        """Browse by reference point. An objective that is left out has its current value."""
        now = self._decision.snapshot()
        point = now.current.objectives | arguments.read_levels(levels, now.ideal)
        targets = [Target(method, point) for method in arguments.read_methods(methods, AIMING)]
        return self._add(now.ask("aim", targets, interpolate=interpolate))

    def between(
        self, first: Pick, second: Pick, count: int = 3, *, interpolate: bool = False
    ) -> Step:
        """Find solutions for evenly spaced points between two."""
        now = self._decision.snapshot()
        count = arguments.read_count("count", count, _MOST_SOLUTIONS)
        start, end = (now.front.costs(now.solution(pick).objectives) for pick in (first, second))
        if (start == end).all():
            raise StudyError("The two solutions are the same, so nothing lies between them.")
        points = np.linspace(start, end, count + 2)[1:-1]
        targets = [Target("ACH", now.front.levels(point)) for point in points]
        return self._add(now.ask("between", targets, interpolate=interpolate))

    def project(self, solution: Pick | None = None) -> Step:
        """Find the run that best matches an interpolated point. `refine` then gets closer."""
        now = self._decision.snapshot()
        base = now.solution(solution)
        return self._add(now.ask("project", [Target("ACH", base.objectives)], base=base))

    def clusters(self, count: int = 5) -> list[tuple[Solution, list[Evaluation]]]:
        """Return a few runs that stand for the front, each with its cluster. It is not a step."""
        return self._decision.front().clusters(
            arguments.read_count("count", count, _MOST_SOLUTIONS)
        )

    def choose(self, solution: Pick) -> Solution:
        """Make a solution the current one: the next classification's start, or the decision."""
        return self._decision.choose(solution)

    def save(self, solution: Pick | None = None) -> None:
        """Put a solution, or the current one, on the shortlist."""
        saved = self._decision.snapshot().solution(solution)
        self._decision.storage.write(lambda state: state.with_saved(saved))

    def drop(self, solution: Pick) -> None:
        """Take a solution off the shortlist, even if the study now rules it out."""
        pick = solution.id if isinstance(solution, Evaluation) else solution
        key = key_of(pick) if isinstance(pick, Solution) else str(pick)
        if key not in map(key_of, self.shortlist):
            raise StudyError("That solution is not on the shortlist.")
        self._decision.storage.write(lambda state: state.without_saved(key))

    def refine(
        self,
        runs: int | None = None,
        *,
        step: int | None = None,
        mdp: float | None = None,
        patience: int | None = None,
        cancelled: threading.Event | None = None,
        watch: Callable[[Step], object] | None = None,
    ) -> Step:
        """Spend up to `runs` new simulations on the last step, or the one of this number.

        Without `runs` and `patience`, both rise with each refinement. A target ends early once its
        MDP is down to `mdp` percent, or has stalled for `patience` runs. `watch` sees the step
        after each run, and another thread may set `cancelled`. While another process owns the
        study nothing is spent, and the step's `ending` says so.
        """
        now = self._decision.snapshot()
        require_refinable(chosen := arguments.read_step(now.steps, step))
        store = functools.partial(self._store, list(now.state.steps)[chosen.number - 1])
        if runs is not None:
            arguments.read_count("runs", runs, least=self._plan.settings.replications)
        refinement = Refinement(
            step=chosen,
            method=self._method or minimizer(self._plan),
            accuracy=self._accuracy(now.state, mdp, patience),
            cancelled=cancelled or threading.Event(),
            store=store,
            watch=watch,
        )
        if not self._refining.acquire(blocking=False):
            raise StudyError("A step is already being refined. Wait for it, or cancel it.")
        try:
            with self._plan.session() as session:
                refinement.run(session, runs)
        except OwnedError:
            return replace(store(solved(chosen, now.front)), ending=_OWNED)
        finally:
            self._refining.release()
            if refinement.step.trials != chosen.trials:
                self._decision.storage.write(State.with_refinement)
        return refinement.step

    def _accuracy(self, state: State, mdp: float | None, patience: int | None) -> Accuracy:
        accuracy = Accuracy.after(state.refinements, Space(self._plan.problem.variables).dimension)
        if patience is not None:
            accuracy = replace(accuracy, patience=arguments.read_count("patience", patience))
        if mdp is not None:
            accuracy = replace(accuracy, enough=arguments.read_level("mdp", mdp))
        return accuracy

    def _add(self, step: Step) -> Step:
        return self._store(uuid.uuid4().hex, step)

    def _store(self, key: str, step: Step) -> Step:
        state = self._decision.storage.write(lambda state: state.with_step(key, step))
        return replace(step, number=state.steps[key].number)


def decision_of(dialogue: Dialogue) -> Decision:
    """Return what a dialogue decides on, for the terminal and the page to show."""
    return dialogue._decision
