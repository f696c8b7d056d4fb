"""Removes the run folders that the study does not want kept."""

from dataclasses import replace

from simcouple.pipeline import folders
from simcouple.pipeline.jobs import Keep
from simcouple.problem.dominance import front
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import admits
from simcouple.running.cache import ResultCache
from simcouple.store.record import folder_of
from simcouple.store.store import Store


class RetentionPolicy:
    """Applies `keep` to each new evaluation. With `"best"`, the front's folders stay."""

    def __init__(self, keep: Keep, cache: ResultCache, store: Store) -> None:
        self._keep, self._cache, self._store = keep, cache, store
        self._front = front(cache.problem, cache.history()) if keep == "best" else []

    def take(self, evaluation: Evaluation) -> None:
        """Remove this evaluation's folder, or those that it has beaten, as the rule says."""
        if self._keep == "best" and self._cache.problem.is_robust:
            if not admits(self._cache.problem, evaluation):  # Any other may become the answer.
                self._remove(evaluation.id)
        elif self._keep == "best":
            rivals = [*self._front, evaluation]
            self._front = front(self._cache.problem, rivals)
            for beaten in {e.id for e in rivals} - {e.id for e in self._front}:
                self._remove(beaten)
        elif self._keep == "none" or (self._keep == "failed" and not evaluation.failure):
            self._remove(evaluation.id)

    def _remove(self, number: int | None) -> None:
        if number is None:
            return
        record = self._cache.records[number]
        if self._store.folder:
            kept = [simulation.folder for simulation in record.simulations if simulation.folder]
            for folder in (*kept, folder_of(number)):
                folders.remove(self._store.folder / folder)
        bare = replace(
            record, simulations=tuple(replace(s, folder=None) for s in record.simulations)
        )
        self._cache.enter(self._store.save(bare), self._cache.evaluations[number].variables)
