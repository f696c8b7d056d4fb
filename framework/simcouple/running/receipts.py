"""Stage runs that outlive the process that gave them out, and what the next one does with them."""

import logging
import secrets
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from simcouple.formats import counted
from simcouple.pipeline import folders
from simcouple.pipeline.copying import PARTIAL
from simcouple.pipeline.jobs import Job, StageRun
from simcouple.pipeline.stage import Stage
from simcouple.problem.deferred import merged
from simcouple.problem.values import Design
from simcouple.running.cache import ResultCache
from simcouple.running.reuse import StageCache
from simcouple.store.record import Record, folder_of
from simcouple.store.store import History

logger = logging.getLogger("simcouple")


class Receipts:
    """The folder `running/`, in which detached launchers note their runs.

    A receipt has a random name, which is committed with its stage run before the launch. That is
    the proof that an outcome is that run's.
    """

    def __init__(self, stage_cache: StageCache) -> None:
        self._stage_cache = stage_cache
        self._pipeline, self._store = stage_cache.pipeline, stage_cache.store
        self._folder = stage_cache.root / "running"
        self._in_use = bool(self._store.folder) and any(s.detaches for s in self._pipeline.stages)
        self._issued: dict[str, Stage] = {}

    def issue(self, begun: StageRun, number: int, folder: str | None) -> StageRun:
        """Return a run of the stage of that number with a receipt, if it can be detached."""
        stage = self._pipeline.stages[number]
        if not (self._in_use and stage.detaches):
            return begun
        stem = f"{self._folder}/{secrets.token_hex(12)}"
        self._issued[stem] = stage
        return replace(begun, receipt=stem, folder=folder)

    def discard(self, begun: StageRun | None) -> None:
        """Remove a stage run's receipts, once the store no longer has it as under way."""
        if begun and begun.receipt and (stage := self._issued.pop(begun.receipt, None)):
            for receipt in stage.receipts(begun.receipt):
                receipt.unlink(missing_ok=True)

    def withdraw_all(self) -> None:
        """End the adopted runs that no worker has taken up. Those that are over stay to collect."""
        for stem, stage in self._issued.items():
            stage.withdraw(stem)

    def seconds(self, begun: StageRun) -> float:
        """Return how long an adopted stage run took. Its receipts were last written as it ended."""
        assert begun.receipt
        receipts = self._issued[begun.receipt].receipts(begun.receipt)
        written = [path.stat().st_mtime for path in receipts if path.exists()]
        return max(max(written, default=0) - begun.started, 0.001)

    def recover(self, cache: ResultCache, replications: int) -> None:
        """Keep `running` in the records that can be adopted, and end all else that was left."""
        cache.unfinished = [
            (design, replace(r, running=self._adoptable(r, design, replications)))
            for design, r in cache.unfinished
        ]
        adopted = {record.id for _, record in cache.unfinished if record.running}
        left = []
        for history in self._store.histories():
            for record in self._store.records(history, "unfinished"):
                if record.id not in adopted and record.started:
                    left.append(self._stage_cache.root / folder_of(record.id))
                    self._salvage(record, history)
                if record.running and (record.id not in adopted or history.cause):
                    self._store.forget_running(record.id, history)
        wanted = {path for stem, stage in self._issued.items() for path in stage.receipts(stem)}
        for receipt in set(self._folder.glob("*")) - wanted:
            with suppress(OSError):
                receipt.unlink()
        self._pipeline.clean_up(left)
        for partial in self._stage_cache.root.glob(f"runs/*{PARTIAL}"):
            folders.remove(partial)
        if self._in_use:
            self._folder.mkdir(exist_ok=True)
        if adopted:
            logger.info("Taking over %s from an earlier call.", counted(len(adopted), "run"))

    def close(self) -> None:
        """Remove the folder, unless a run is still under way."""
        with suppress(OSError):
            self._folder.rmdir()

    def _adoptable(self, record: Record, design: Design, replications: int) -> tuple[StageRun, ...]:
        if not (receipts := self._receipts(record)) or not receipts[0].exists():
            return ()
        *earlier, begun = record.running
        folder = begun.folder or ""
        if (folder != folder_of(record.id)) != (replications > 1):
            return ()
        job = Job(design, record.seed + len(record.simulations), self._stage_cache.root / folder)
        if (self._store.note("edited") or 0) > (record.started or 0):
            earlier = list(self._read_anew(job, earlier))
            if any(run.failure for run in earlier):
                return ()
            if not self._stage_cache.replays(job, [*earlier, begun]):
                return ()
            stored = (
                r if r.id else self._store.add_stage(r, len(record.simulations), None)
                for r in earlier
            )
            earlier = list(stored)
        self._issued[stem := self._stem(begun)] = self._pipeline.stages[len(earlier)]
        return (
            *earlier,
            replace(begun, receipt=stem, reading=self._pipeline.reading(job, earlier)),
        )

    def _read_anew(self, job: Job, runs: Sequence[StageRun]) -> Iterator[StageRun]:
        done: list[StageRun] = []
        for run in runs:
            same = run.reading == self._pipeline.reading(job, done)
            done.append(run if same else self._pipeline.read_again(job, done, run)[0])
            yield done[-1]

    def _salvage(self, record: Record, history: History) -> None:
        """End a run that is not adopted. If it had ended well, store it unread, for reuse."""
        if not self._receipts(record):
            return
        stage, begun = self._pipeline.stages[len(record.running) - 1], record.running[-1]
        if (given := stage.withdraw(self._stem(begun))) is not None:
            folder = begun.folder or ""
            run = replace(
                self._pipeline.end(begun, failed=False),
                given=merged(begun.given, stage.named(given)),
                reading="unread",
                launched=True,
                listing=folders.listing(self._stage_cache.root / folder),
            )
            self._store.stage_runs.add(run, history.generation, len(record.simulations), folder)

    def _receipts(self, record: Record) -> list[Path]:
        """Return where today's launchers would have noted a record's run."""
        stages = self._pipeline.stages[: len(record.running)]
        if not (record.running and record.running[-1].receipt):
            return []
        fits = len(stages) == len(record.running) and stages[-1].detaches
        return stages[-1].receipts(self._stem(record.running[-1])) if fits else []

    def _stem(self, begun: StageRun) -> str:
        """Return a stored stem within this folder, which may be a copy of the one that it names."""
        return f"{self._folder}/{(begun.receipt or '').rpartition('/')[2]}"
