"""`ask`: gives designs out to be tried elsewhere."""

import copy
import functools
import logging
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from threadpoolctl import threadpool_limits

from simcouple.errors import StudyError
from simcouple.formats import counted
from simcouple.problem.values import Design
from simcouple.running.ask_and_tell.journal import Journal
from simcouple.running.ask_and_tell.logbook import ASKED, requests_in
from simcouple.running.ask_and_tell.suggesting import Suggester
from simcouple.running.cache import ResultCache
from simcouple.running.driver import OptimizerDriver
from simcouple.running.provenance import note_optimizer
from simcouple.running.related import related_runs
from simcouple.running.resuming.changes import HistoryChoice
from simcouple.running.seeds import optimizer_rngs, study_seed
from simcouple.running.stopping import study_rules
from simcouple.search.method import Method
from simcouple.store.inbox import Message, deliver
from simcouple.store.record import Record
from simcouple.store.store import Store
from simcouple.study.faults import Faults
from simcouple.study.importing import owned
from simcouple.study.plan import Plan

logger = logging.getLogger("simcouple")

_JOURNAL = "journal"


@dataclass(frozen=True)
class Suggestion:
    """A design to try, and the id under which to tell its result."""

    id: int
    variables: Design


class Asker:
    """Asks a study for designs. Its optimizer lives on from one call to the next."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._cache = ResultCache(plan.pipeline, ())
        self._journal = Journal(self._suggester)

    def ask(self, count: int, history: HistoryChoice | None = None) -> list[Suggestion]:
        """Store up to `count` new designs as pending and return them. A warning says why fewer."""
        if not isinstance(count, Integral) or count < 1:
            raise StudyError(f"n: should be a number of designs, not {count!r:.60}.")
        self._require_askable()
        alone = functools.partial(self._ask_alone, int(count), history)
        reply = deliver(self._plan.results_folder, {"kind": "ask"}, alone)
        if len(given := reply["designs"]) < count:
            some = f"Only {counted(len(given), 'design')}" if given else "No design"
            logger.warning("%s can be given. %s", some, reply["ending"])
        return [Suggestion(number, copy.deepcopy(design)) for number, design in given.items()]

    def close(self) -> None:
        """Let the optimizer release what it holds."""
        self._journal.close()

    @functools.cached_property
    def _method(self) -> Method:
        faults = Faults(self._plan.source)
        with faults.at("optimizer"):
            method = self._plan.method()
            self._plan.adjusted(budget=self._plan.settings.replications).require_aim(method, faults)
        faults.raise_any()
        return method

    def _require_askable(self) -> None:
        source = self._plan.source
        if not self._plan.problem.variables:
            raise StudyError(f"{source}: there are no variables, and so no designs to ask for.")
        if self._method.draws:
            raise StudyError(
                f"{source}: goals that hold statistics of the scatter need draws that only "
                '"simcouple run" can make. For the scatter of repeated tests, leave out '
                "[uncertain] and `scatter`, and set `replications`."
            )

    def _ask_alone(self, count: int, history: HistoryChoice | None) -> Message:
        # Sums over several threads round differently, and a replay must give the same designs.
        with owned(self._plan, history) as (store, records), threadpool_limits(1):
            self._cache = cache = ResultCache(self._plan.pipeline, records, store.last_id())
            room, ending = self._room()
            if not (count := int(min(count, room or 0))):
                return {"designs": {}, "ending": ending}
            requests = requests_in(store)
            unfit = {r.id for r in records if r.is_pending} - cache.asked.keys()
            ours = {number: design for number, design in requests.items() if number not in unfit}
            try:
                self._journal.resume(store.note(_JOURNAL), self._terms(store, count), cache, ours)
                given, cause = self._journal.suggest(count)
            except BaseException:
                self._journal.close()  # It has had a call that the store knows nothing of.
                raise
            with store.transaction(flush=True):
                note_optimizer(store, self._method, self._plan.settings.seed, "ask")
                store.set_note(_JOURNAL, self._journal.note)
                store.set_note(ASKED, requests | given)
                store.save_all(
                    Record(
                        id=n,
                        variables=x,
                        constants=cache.constants,
                        origin="ask",
                        started=time.time(),
                    )
                    for n, x in given.items()
                )
        return {"designs": given, "ending": cause or ending}

    def _room(self) -> tuple[float, str]:
        """Return how many more designs may be given out, and what sets that limit."""
        settings, cache = self._plan.settings, self._cache
        if ending := study_rules(cache, settings)[1]:
            return 0, ending
        if settings.budget is None:
            return math.inf, ""
        spent, each = cache.spent("run"), settings.replications
        room = max((settings.budget - spent) // each - len(cache.asked), 0)
        waiting = len(cache.asked) + room
        rest = f", and the rest is for {counted(waiting, 'pending design')}" * bool(waiting)
        cost = f" A design takes {each} replications." * (each > 1)
        return room, (
            f"Of the budget of {settings.budget:,}, {spent:,} {'is' if spent == 1 else 'are'} spent"
            f'{rest}.{cost} To go on, raise "budget" under [run].'
        )

    def _terms(self, store: Store, count: int) -> dict[str, Any]:
        """Return all that an optimizer would be built from now."""
        settings, cache, room = self._plan.settings, self._cache, self._room()[0]
        size = settings.budget
        if room == math.inf and self._method.name == "lhs":  # A hypercube must know its size.
            room, size = count, store.count()
        return {
            "study": [study_seed(store, settings.seed), size],
            "tries": store.count(),
            "stored": sum(evaluation.nominal for evaluation in cache.history()),
            "budget": None if room == math.inf else room + len(cache.asked),
        }

    def _suggester(self, terms: Mapping[str, Any]) -> Suggester:
        method, problem = self._method, self._plan.problem
        driver = OptimizerDriver(
            method,
            problem,
            optimizer_rngs(terms["study"][0], terms["tries"]),
            terms["budget"],
            stored=terms["stored"],
            related=lambda: related_runs(self._cache, problem),
        )
        return Suggester(driver, problem, method.supports.sweep)


def pending(plan: Plan) -> list[Suggestion]:
    """Return the designs that wait for an answer, without disturbing a run that is under way."""
    with Store.viewed(plan.results_folder) as store:
        records = store.records(state="unfinished")
    return [Suggestion(record.id, record.variables) for record in records if record.is_pending]
