"""Stage runs that outlive the process that gave them out, and what the next one does with them."""

import logging
import secrets
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from simcouple.contracts import SupportsDetach
from simcouple.errors import StudyError, UnavailableError
from simcouple.formats import counted
from simcouple.pipeline import folders
from simcouple.pipeline.copying import PARTIAL
from simcouple.pipeline.jobs import Executor, Job, Simulation, StageRun
from simcouple.pipeline.stage import Stage
from simcouple.problem.deferred import merged
from simcouple.problem.values import Design
from simcouple.running.cache import ResultCache
from simcouple.running.reuse import StageCache
from simcouple.store.inbox import read_json, write_json
from simcouple.store.record import Record, folder_of
from simcouple.store.store import HistoryInfo

logger = logging.getLogger("simcouple")


Table = Mapping[str, Any]
Holder = Stage | Table
"""Who notes a run: its stage's launchers, or the executor of this table."""

_AT_ONCE = 256  # An executor cancels the jobs that are withdrawn together with one command.
_FOLDER = "running"
_JOB, _EXECUTOR = "-job", "-executor"


class Receipts:
    """The folder `running/`, in which detached launchers and executors note their runs.

    A receipt has a random name, which is committed with its stage run before the launch. That is
    the proof that an outcome is that run's. Beside an executor's receipt lies that executor's
    table, so that a later call can reach the job whatever its own executor is.
    """

    def __init__(self, stage_cache: StageCache, executors: Callable[[Table], Executor]) -> None:
        """`executors` returns the executor that a table configures, and builds each only once."""
        self._stage_cache, self._executors = stage_cache, executors
        self._pipeline, self._store = stage_cache.pipeline, stage_cache.store
        self._root, self._folder = stage_cache.root, stage_cache.root / _FOLDER
        self._issued: dict[str, Holder] = {}
        """By the stem with which the paths of a run's receipts begin."""
        self._own: Table | None = None

    def open(self, executor: Table) -> None:
        """Prepare to issue receipts for the runs of this executor."""
        self._own = executor if isinstance(self._executors(executor), SupportsDetach) else None
        if self._store.folder and (self._own or any(s.detaches for s in self._pipeline.stages)):
            self._folder.mkdir(exist_ok=True)

    @property
    def are_of_executors(self) -> bool:
        """Whether runs are jobs that an executor keeps, as in a queue."""
        holders = self._issued.copy().values()
        return bool(self._own) or not all(isinstance(holder, Stage) for holder in holders)

    def issue(self, begun: StageRun, number: int, folder: str | None) -> StageRun:
        """Return a run of the stage of that number with a receipt, if it can be detached."""
        stage = self._pipeline.stages[number]
        if not (self._store.folder and (self._own or stage.detaches)):
            return begun
        stem = f"{self._folder}/{secrets.token_hex(12)}"
        self._issued[stem] = self._own or stage
        if self._own:
            write_json(Path(stem + _EXECUTOR), self._own)
        return replace(begun, receipt=stem, folder=folder)

    def of_executor(self, begun: StageRun | None) -> tuple[Executor, Path] | None:
        """Return the executor that keeps a stage run as its job, if any does, and its receipt."""
        stem = (begun and begun.receipt) or ""
        if isinstance(holder := self._issued.get(stem), Mapping):
            return self._executors(holder), Path(stem + _JOB)
        return None

    def exists(self, begun: StageRun | None) -> bool:
        """Tell whether a stage run has been noted, so that a later process can adopt it."""
        stem = (begun and begun.receipt) or ""
        return stem in self._issued and _paths(stem, self._issued[stem])[0].exists()

    def discard(self, begun: StageRun | None) -> None:
        """Remove a stage run's receipts, once the store no longer has it as under way."""
        if begun and begun.receipt and (holder := self._issued.pop(begun.receipt, None)):
            known = isinstance(holder, Stage)
            for file in _paths(begun.receipt, holder) if known else files_of(self._root, begun):
                with suppress(OSError):  # The next call clears what is left.
                    file.unlink()

    def withdraw_all(self) -> None:
        """End the adopted runs that no worker has taken up. Those that are over stay to collect."""
        self._withdraw(self._issued.copy())

    def end_left(self) -> int:
        """End the runs that an earlier call left under way, and return how many there were."""
        left = self._salvage(self._store.records(state="unfinished"), self._store.history)
        for record in left:
            self._store.forget_running(record.id, self._store.history)
        self._clear([self._root / folder_of(record.id) for record in left])
        return len(left)

    def predates_edit(self, record: Record) -> bool:
        """Tell whether the simulator or the output rules were changed after a record began."""
        return bool((self._store.note("edited") or 0) > (record.started or 0))

    def keep_for_reuse(
        self, record: Record, runs: Iterable[StageRun], history: HistoryInfo
    ) -> None:
        """Store what a record's job gave, though the record does not take it."""
        folder = record.running[-1].folder
        for run in (run for run in runs if run.digest and not run.lost):
            run = self._stage_cache.watch.under_our_keys(run)
            self._store.stage_runs.add(run, history.generation, len(record.simulations), folder)

    def seconds(self, begun: StageRun) -> float:
        """Return how long an adopted stage run took. Its receipts were last written as it ended."""
        assert begun.receipt
        receipts = _paths(begun.receipt, self._issued[begun.receipt])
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
            records = self._store.records(history, "unfinished")
            unwanted = [record for record in records if record.id not in adopted and record.started]
            left += [self._root / folder_of(record.id) for record in unwanted]
            if ended := [str(record.id) for record in self._salvage(unwanted, history)]:
                logger.warning(
                    "Runs that an earlier call left no longer fit the study, and were ended: %s. "
                    "What had finished is kept for reuse.",
                    ", ".join(ended),
                )
            for record in records:
                if record.running and (record.id not in adopted or history.cause):
                    self._store.forget_running(record.id, history)
        self._clear(left)
        for partial in self._stage_cache.root.glob(f"runs/*{PARTIAL}"):
            folders.remove(partial)
        if adopted:
            logger.info("Taking over %s from an earlier call.", counted(len(adopted), "run"))

    def close(self) -> None:
        """Remove the folder, unless a run is still under way."""
        with suppress(OSError):
            self._folder.rmdir()

    def _clear(self, left: Sequence[Path]) -> None:
        """Remove the receipts that nobody holds, and end what still runs in these folders."""
        wanted = tuple(Path(stem).name for stem in self._issued)
        for receipt in (x for x in self._folder.glob("*") if not x.name.startswith(wanted)):
            with suppress(OSError):
                receipt.unlink()
        self._pipeline.clean_up(left)

    def _adoptable(self, record: Record, design: Design, replications: int) -> tuple[StageRun, ...]:
        if not (holder := self._holder(record)):
            return ()
        *earlier, begun = record.running
        if not _paths(stem := self._stem(begun), holder)[0].exists():
            return ()
        folder = begun.folder or ""
        if (folder != folder_of(record.id)) != (replications > 1):
            return ()
        job = Job(design, record.seed + len(record.simulations), self._stage_cache.root / folder)
        if self.predates_edit(record):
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
        if not isinstance(holder, Stage):
            self._require_reachable(holder)
        self._issued[stem] = holder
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

    def _salvage(self, records: Sequence[Record], history: HistoryInfo) -> list[Record]:
        """End the runs of these records, and store what had ended. Return those that had one."""
        left = [record for record in records if self._was_launched(record)]
        outcomes = self._withdraw(holders := self._holders(left))
        for record in left:
            begun = record.running[-1]
            outcome, holder = outcomes.get(stem := self._stem(begun)), holders.get(stem)
            if isinstance(outcome, Simulation):
                self.keep_for_reuse(record, outcome.stages[len(record.running) - 1 :], history)
            elif outcome is not None and isinstance(holder, Stage):
                unread = replace(
                    self._pipeline.end(begun, failed=False),
                    given=merged(begun.given, holder.named(outcome)),
                    reading="unread",
                    launched=True,
                    listing=folders.listing(self._root / (begun.folder or "")),
                )
                self.keep_for_reuse(record, [unread], history)
        return left

    def _was_launched(self, record: Record) -> bool:
        files = files_of(self._root, record.running[-1]) if record.running else []
        return any(not file.name.endswith(_EXECUTOR) for file in files)

    def _withdraw(self, holders: Mapping[str, Holder]) -> dict[str, Any]:
        """End the runs of these stems. Return for each what it gave if it was over, or None."""
        faults: set[str] = set()
        building = threading.Lock()

        def withdraw(stem: str) -> Any:
            if isinstance(holder := holders[stem], Stage):
                return holder.withdraw(stem)
            try:
                with building:
                    executor, receipt = self._executors(holder), Path(stem + _JOB)
                assert isinstance(executor, SupportsDetach)
                return executor.withdraw(receipt) if receipt.exists() else None
            except (StudyError, UnavailableError) as error:
                faults.add(str(error))
                return None

        with ThreadPoolExecutor(_AT_ONCE) as threads:
            outcomes = dict(zip(holders, threads.map(withdraw, holders), strict=True))
        for fault in faults:
            logger.warning("Jobs of an earlier call could not be cancelled. %s", fault)
        return outcomes

    def _require_reachable(self, executor: Table) -> None:
        try:
            self._executors(executor)
        except (StudyError, UnavailableError) as error:
            raise StudyError(
                *error.args,
                "An earlier call left jobs with that executor. Go on where it works, or give them "
                'up with "simcouple stop --now".',
            ) from None

    def _holders(self, records: Iterable[Record]) -> dict[str, Holder]:
        return {self._stem(r.running[-1]): holder for r in records if (holder := self._holder(r))}

    def _holder(self, record: Record) -> Holder | None:
        """Return who would have noted a record's run: its executor, or today's launchers."""
        if not (record.running and record.running[-1].receipt):
            return None
        if executor := read_json(Path(self._stem(record.running[-1]) + _EXECUTOR)):
            return dict(executor)
        stages = self._pipeline.stages[len(record.running) - 1 :]
        return stages[0] if stages and stages[0].detaches else None

    def _stem(self, begun: StageRun) -> str:
        """Return a stored stem within this folder, which may be a copy of the one that it names."""
        return f"{self._folder}/{_name(begun)}"


def files_of(results: Path, begun: StageRun) -> list[Path]:
    """Return the receipts of a stage run, and the files that an executor keeps beside them."""
    return list((results / _FOLDER).glob(f"{_name(begun)}*")) if begun.receipt else []


def _name(begun: StageRun) -> str:
    return (begun.receipt or "").rpartition("/")[2]


def _paths(stem: str, holder: Holder) -> list[Path]:
    return holder.receipts(stem) if isinstance(holder, Stage) else [Path(stem + _JOB)]
