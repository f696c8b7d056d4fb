"""Reads the kept folders of stored runs again, by new output rules."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from simcouple.errors import StudyError
from simcouple.pipeline import folders
from simcouple.pipeline.digests import digest_of
from simcouple.pipeline.jobs import Job, Simulation, StageRun, simulation_of
from simcouple.pipeline.pipeline import Pipeline
from simcouple.pipeline.stage import reach
from simcouple.problem.deferred import LONG, Deferred, loaded, size
from simcouple.problem.values import flatten
from simcouple.running.resuming.fingerprints import Fingerprint
from simcouple.store.record import Record
from simcouple.store.store import Store

_SAMPLE = 10


def remember(store: Store, rules: Fingerprint, records: Sequence[Record]) -> None:
    """Note what the records read by these rules, for when the rules return and the files cannot."""
    read = {str(record.id): store.references(record.simulations) for record in records}
    # A later try at a design has another id.
    good = {digest_of(r.setting): read[str(r.id)] for r in records if r.finished and not r.failure}
    store.set_note(_key(rules), read | good)


def _key(rules: Fingerprint) -> str:
    return f"read by {digest_of(rules)}"


def reread(
    store: Store,
    pipeline: Pipeline,
    rules: Fingerprint,
    records: Sequence[Record],
    replications: int = 1,
) -> tuple[list[Record], list[str]]:
    """Return the records as today's output rules read them, and why any could not be read again.

    `rules` is the fingerprint of those. A record that can now go further comes back unfinished.
    Nothing is stored.
    """
    remembered = store.note(_key(rules)) or {}
    again, obstacles = [], []
    for record in records:
        read, in_the_way = _simulations(store, pipeline, record, remembered)
        again.append(_with_simulations(record, read, replications))
        obstacles += in_the_way
    good = [
        new for old, new in zip(records, again, strict=True) if old.finished and not old.failure
    ]
    if good and (failure := good[0].failure) and all(record.failure for record in good):
        where = f"The changed output rules read none of the stored runs. In run {good[0].id}"
        raise StudyError(f'{where}: {failure.message} (To start anew, use "--history fresh".)')
    return again, obstacles


def correction(store: Store, pipeline: Pipeline, records: Sequence[Record]) -> str:
    """Name a value that today's parsers read otherwise, by a sample of the kept folders."""
    kept = [r for r in records if r.finished and not r.failure and r.simulations[0].folder]
    for record in kept[:: len(kept) // _SAMPLE + 1]:
        old, new = record.simulations[0], _read(store, pipeline, record, 0, [])
        now = dict(flatten(loaded(new.read)))
        for name, value in flatten(loaded(old.read)):
            if not new.failure and now.get(name, value) != value:
                return f"{name} = {now[name]!r} in run {record.id}, where {value!r} is stored"
    return ""


def _simulations(
    store: Store, pipeline: Pipeline, record: Record, remembered: Mapping[str, str]
) -> tuple[list[Simulation], list[str]]:
    """Read a record's folders, or else take what `remember` noted. Also return the obstacles."""
    obstacles: list[str] = []
    read = [
        _read(store, pipeline, record, index, obstacles) for index in range(len(record.simulations))
    ]
    if (obstacles or any(s.failure for s in read)) and str(record.id) in remembered:
        (then,) = store.simulations([remembered[str(record.id)]])
        if len(then) == len(read):
            read = [replace(s, folder=now.folder) for s, now in zip(then, read, strict=True)]
            obstacles = []
    elif any(s.failure for s in read) and (key := digest_of(record.setting)) in remembered:
        read = [replace(s, folder=None) for s in store.simulations([remembered[key]])[0]]
    return read, obstacles


def _with_simulations(record: Record, read: Sequence[Simulation], replications: int) -> Record:
    """Return a record as it was read again. If that mends its failure, it may have more to run."""
    new = replace(record, simulations=tuple(read))
    if record.failure and not new.failure:
        whole = [simulation for simulation in read if simulation.launched]
        finished = record.finished and len(whole) >= max(len(read), replications)
        return replace(new, simulations=tuple(whole), finished=finished)
    return new


def _read(
    store: Store, pipeline: Pipeline, record: Record, index: int, obstacles: list[str]
) -> Simulation:
    """Read one replication again. If that cannot be done, add to `obstacles` why."""
    old = record.simulations[index]
    before = _stage_runs(pipeline, old)
    place = store.folder / old.folder if store.folder and old.folder else None
    constants = {name: x for name, x in record.constants.items() if "/" not in name}
    job = Job({**constants, **record.variables}, record.seed + index, place or folders.NOWHERE)
    runs: list[StageRun] = []
    for run in before:
        due = run.launched and not any(earlier.failure for earlier in runs)
        if due and run.reading != pipeline.reading(job, runs):
            if (new := _read_stage(store, pipeline, job, runs, run)) is None:
                what = "the folder" if not job.folder.is_dir() else "a file"
                how = "gone" if not job.folder.is_dir() else "gone or changed"
                obstacles += [] if old.failure else [f"{what} of run {record.id} is {how}"]
                return old
            run = new
        runs.append(run)
    if all(new is run for new, run in zip(runs, before, strict=True)):
        return old
    again = simulation_of(runs, old.launched, old.folder)
    if not (old.launched or runs[0].digest):  # It is not known which of its stages ran.
        return old if loaded(again.read) == loaded(old.read) else replace(old, failure=None)
    obstacles += (f'a later stage used "{name}"' for name in _passed_on(pipeline, before, runs))
    return again


def _stage_runs(pipeline: Pipeline, simulation: Simulation) -> Sequence[StageRun]:
    """Return a run for each stage, also where one stands for all, as in format 1."""
    stages, failure = pipeline.stages, simulation.failure
    if len(simulation.stages) > 1 or (simulation.stages and simulation.stages[0].digest):
        return simulation.stages[: len(stages)]
    if not (simulation.launched or (failure and failure.kind == "output" and stages[1:])):
        return ()
    names = {stage.name for stage in stages}

    def share(outputs: Any, name: str | None) -> dict[str, Any]:
        mine = {name} if name else outputs.keys() - names
        return {key: value for key, value in outputs.items() if key in mine}

    given, read = loaded(simulation.given), loaded(simulation.read)
    return [
        StageRun(
            given=share(given, stage.name),
            read=share(read, stage.name),
            launched=True,
            seconds=simulation.seconds / len(stages),
        )
        for stage in stages
    ]


def _read_stage(
    store: Store, pipeline: Pipeline, job: Job, earlier: Sequence[StageRun], run: StageRun
) -> StageRun | None:
    """Return a stage run with its folder read again, unless that is not as the run left it."""
    if not job.folder.is_dir():
        return None
    listing, before = store.stage_runs.listing(run) if run.id else None, tuple(earlier)
    new, files = pipeline.read_again(job, before, run)
    altered = folders.altered(job.folder, listing) if listing else []
    if altered and (new.failure or files.intersection(altered)):
        return None
    read: Any = new.read
    if size(read) > LONG:
        read = Deferred(lambda: pipeline.read_again(job, before, run)[0].read)
    return replace(new, read=read, listing=listing)


def _passed_on(pipeline: Pipeline, old: Sequence[StageRun], new: Sequence[StageRun]) -> list[str]:
    """Return the outputs that a later stage was given, and that now read differently."""
    names = []
    for number in range(len(old) - 1):
        if new[number].failure:
            break
        later = pipeline.stages[number + 1 : len(old)]
        reaches = reach(pipeline.problem, (m for s in later for m in s.simulating))
        then, now = loaded(old[number].read), loaded(new[number].read)
        used = {name: value for name, value in then.items() if reaches(name) and name in now}
        values = dict(flatten(now))
        names += [name for name, value in flatten(used) if values.get(name) != value]
    return names
