"""Lets the optimizer behind `ask` go on in another process, perhaps weeks later.

An optimizer that was only told the history would forget its step sizes and generations at every
call. So its calls are stored, and the next process replays them on a new one with the same seed.
If the replay gives other designs, as after an edit of the study, it starts from the history.
"""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from simcouple.formats import duration
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.values import Design
from simcouple.running.ask_and_tell.suggesting import Suggester
from simcouple.running.cache import ResultCache
from simcouple.store.record import Record, request_of

logger = logging.getLogger("simcouple")

Call = dict[str, Any]
"""The `runs` that were news, the ids that were `dropped` and `pending`, the `count` that was
wanted, the ids that it `gave`, and the `seconds` that this took."""

Version = tuple[int, int, int | None]
"""A run as it stood: its id, how many simulations it had, and the stage run that came last."""

# The replay is given up once it takes this long and covers this many designs. The optimizer then
# starts from the history, as when `run` is resumed, which by then costs little.
_SECONDS, _DESIGNS = 5.0, 30


class Journal:
    """An optimizer, and the calls that it has had so far.

    `build` makes one from its `terms`: the seed, the budget and the size of the history.
    """

    def __init__(self, build: Callable[[Mapping[str, Any]], Suggester]) -> None:
        self._build = build
        self._suggester: Suggester | None = None
        self.note: dict[str, Any] = {"terms": {}, "calls": []}
        """What is to be stored."""

    def resume(
        self,
        note: Mapping[str, Any] | None,
        terms: Mapping[str, Any],
        cache: ResultCache,
        requests: Mapping[int, Design],
    ) -> None:
        """Bring the optimizer to where a stored note left off, or else begin on these terms."""
        self._cache, self._requests = cache, requests
        calls: list[Call] = note["calls"] if note else []
        holds = all(self._as_it_was(*run) for call in calls for run in call["runs"])
        if note and holds and note["terms"]["study"] == terms["study"]:
            if self._suggester and note == self.note:
                return
            seconds = sum(call["seconds"] for call in calls)
            if seconds < _SECONDS or sum(len(call["gave"]) for call in calls) < _DESIGNS:
                if seconds >= 2 * _SECONDS:
                    logger.info("Restoring the optimizer takes about %s.", duration(seconds))
                self._begin(note["terms"])
                if all(map(self._repeats, calls)):
                    self.note["calls"] = calls
                    return
        self._begin(terms)

    def suggest(self, count: int) -> tuple[dict[int, Design], str]:
        """Return new designs by their ids, and why there are no more if they are too few."""
        told = {tuple(run) for call in self.note["calls"] for run in call["runs"]}
        stored = (_version(self._cache.records[run.id or 0]) for run in self._cache.history())
        runs = [list(version) for version in stored if version not in told]
        call: Call = {"runs": runs, "dropped": self._dropped(), "count": count}
        call["pending"] = list(self._cache.asked)
        began = time.process_time()
        designs, ending = self._call(call)
        given = {self._cache.take_id(): design for design in designs}
        self.note["calls"].append(call | {"gave": [*given], "seconds": time.process_time() - began})
        return given, ending

    def close(self) -> None:
        """Let the optimizer go. The next call builds it again."""
        if self._suggester:
            self._suggester.close()
        self._suggester = None

    def _begin(self, terms: Mapping[str, Any]) -> None:
        self.close()
        self._suggester, self.note = self._build(terms), {"terms": terms, "calls": []}

    def _repeats(self, call: Call) -> bool:
        return self._call(call)[0] == [self._requests.get(number) for number in call["gave"]]

    def _call(self, call: Call) -> tuple[list[Design], str]:
        assert self._suggester
        for number, count, _ in call["runs"]:
            answered = map(request_of, self._cache.records[number].simulations[:count])
            asked = [design for n in answered if (design := self._design(n))]
            self._suggester.tell(self._evaluation(number, count), asked)
        for design in filter(None, map(self._design, call["dropped"])):
            self._suggester.pass_over(design)
        pending = filter(None, map(self._design, call["pending"]))
        return self._suggester.suggest(call["count"], list(pending))

    def _dropped(self) -> list[int]:
        """Return the requests that have ended with no result of their own since the last call."""
        records = (*self._cache.records.values(), *self._cache.disagreeing)
        answered = {request_of(each) for record in records for each in record.simulations}
        noted = {number for call in self.note["calls"] for number in call["dropped"]}
        return sorted(self._requests.keys() - answered - noted - self._cache.asked.keys())

    def _as_it_was(self, number: int, count: int, last: int | None) -> bool:
        record = self._cache.records.get(number)
        then = record and replace(record, simulations=record.simulations[:count])
        return bool(then and _version(then) == (number, count, last))

    def _evaluation(self, number: int, count: int) -> Evaluation:
        record, evaluation = self._cache.records[number], self._cache.evaluations[number]
        if count == len(record.simulations):
            return evaluation
        then = replace(record, simulations=record.simulations[:count])
        return self._cache.judge(then.evaluation(evaluation.variables), record.origin)

    def _design(self, number: int | None) -> Design | None:
        """Return a request's design, if it has today's variables."""
        asked = self._requests.get(number or 0)
        return asked and self._cache.variables_of(Record(id=0, variables=asked))


def _version(record: Record) -> Version:
    return record.id, len(record.simulations), record.simulations[-1].stages[-1].id
