"""Passes each finished design to the result cache, the stopping rules and the observers."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.values import Design
from simcouple.running.cache import ResultCache
from simcouple.running.resuming.edits import FileWatch
from simcouple.running.stopping import Observer, StoppingRules
from simcouple.store.record import Record
from simcouple.store.store import Store

logger = logging.getLogger("simcouple")

EDITS_UNDONE = "The files are again as they were."
REVISED = "A run matches more of the measurements than the earlier ones, which now count as failed."

_SUSPECT_SECONDS = 2.0
_MOST_WARNINGS = 20


@dataclass(kw_only=True)
class Reporter:
    """Reports finished designs, and stops the run when a rule says so.

    Any thread may call it. The rules and the observers see one design at a time.
    """

    store: Store
    cache: ResultCache
    watch: FileWatch
    rules: StoppingRules
    observers: Sequence[Observer]
    stop: Callable[[str], None]
    _failures: deque[tuple[float, Record]] = field(default_factory=lambda: deque(maxlen=1024))
    _explained: bool = False
    _warned: set[str] = field(default_factory=set)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def skipped(self, evaluation: Evaluation) -> None:
        """Take a design that broke a constraint on the variables alone."""
        with self._lock:
            self._heed(self.rules.skipped(evaluation))

    def repeated(self, design: Design, twin: Record) -> None:
        """Take a design for which a stored run stands in."""
        with self._lock:
            self._heed(self.rules.repeated(design, twin))

    def finished(self, record: Record, design: Design) -> Evaluation:
        """Take a stored record. One with edits is held back, and only the optimizer is told."""
        with self._lock:
            if not record.edits:
                evaluation = self._count(record, design)
            else:
                self.cache.held.append(record)
                evaluation = self.cache.judge(record.evaluation(design), record.origin)
                self._heed(self.rules.simulated(evaluation, record))
            for held in [r for r in self.cache.held if not self.watch.standing(r.edits)]:
                self.cache.held.remove(held)
                self._count(self.store.save(replace(held, edits={})), held.variables)
            undone = (self.watch.are_undone(held.edits) for held in self.cache.held)
            if self.cache.held and not record.edits and all(undone):
                self.stop(EDITS_UNDONE)
            return evaluation

    def received(self, record: Record, design: Design) -> Evaluation:
        """Take a stored record that was made elsewhere, and so says nothing of this simulator."""
        with self._lock:
            return self._observe(self._enter(record, design))

    def repeats_for_files(self, had_files: bool) -> None:
        """Say, once, why stages that are stored are paid for again."""
        if not self._explained:
            self._explained = True
            whole = "the executor takes whole simulations"
            cause = (
                whole
                if had_files
                else "their files are gone, altered, or bound to their old folder"
            )
            logger.info("Stages that are stored are run again, because %s.", cause)

    def pardon(self, interrupted: float) -> None:
        """Reopen the runs that failed just before a signal, which may have caused the failures."""
        for ended, record in self._failures:
            *good, last = record.simulations
            if interrupted - ended < min(_SUSPECT_SECONDS, last.seconds):
                with self.store.transaction():
                    self.store.disown(last, len(good))
                    self.store.save(replace(record, simulations=tuple(good), finished=False))
                self.cache.reopen(record)

    def _count(self, record: Record, design: Design) -> Evaluation:
        evaluation = self._enter(record, design)
        if record.failure and record.failure.kind in ("exit", "marker", "output", "error"):
            self._failures.append((time.monotonic(), record))
        self._warn(evaluation)
        self._heed(self.rules.simulated(evaluation, record))
        return self._observe(evaluation)

    def _enter(self, record: Record, design: Design) -> Evaluation:
        revisions, evaluation = self.cache.revisions, self.cache.enter(record, design)
        if self.cache.revisions > revisions:  # The optimizer must be told the history anew.
            logger.warning("%s", REVISED)
            self.stop(REVISED)
        return evaluation

    def _observe(self, evaluation: Evaluation) -> Evaluation:
        for observer in self.observers:
            self._heed(observer(evaluation))
        return evaluation

    def _warn(self, evaluation: Evaluation) -> None:
        """Give each warning about a reading once, however many runs have it."""
        for warning in (one for one in evaluation.warnings if one not in self._warned):
            self._warned.add(warning)
            if len(self._warned) <= _MOST_WARNINGS:
                logger.warning("Run %d: %s", evaluation.id, warning)
            elif len(self._warned) == _MOST_WARNINGS + 1:
                logger.warning('More outputs are in doubt. "simcouple status" names their runs.')

    def _heed(self, ending: str | None) -> None:
        if ending:
            self.stop(ending)
