"""Writes a stored simulation's input again, and tells whether it is what was simulated.

Nothing is launched. The proof is each stage run's digest, which covers every byte of its input.
"""

import filecmp
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from simcouple.errors import SimulationError, StudyError
from simcouple.formats import listed
from simcouple.pipeline import folders
from simcouple.pipeline.context import RunContext
from simcouple.pipeline.jobs import Job, Simulation, StageRun, stages_of
from simcouple.pipeline.pipeline import Pipeline
from simcouple.pipeline.stage import Stage
from simcouple.pipeline.versions import files_below
from simcouple.problem.deferred import loaded
from simcouple.problem.values import Values

_LONGEST_TEXT = 2**28
_NOT_STORED = "is as the study writes it today. Nothing is stored that it could be compared with."
_AS_KEPT = "equals the files in the run's folder. The run has no digest that could prove more."
_NOT_KEPT = (
    "MAY DIFFER from what was simulated. It is as the study writes it today, but the input or the "
    "command has changed since the run, whose own files are gone or altered."
)
_UNPROVED = (
    "MAY DIFFER from what was simulated. Its files are taken from the run's folder where that has "
    "them, but the command or the list of files has changed since, or the simulator alters them."
)


@dataclass(frozen=True)
class Deck:
    """The input of one stage, in the folder where it was written."""

    stage: Stage
    folder: Path
    values: Values
    """What the stage's launchers were given."""
    versions: dict[str, bool]
    """The files that its launchers reach, each with whether it is still as the run found it."""


def rewrite_decks(
    pipeline: Pipeline, job: Job, simulation: Simulation, results: Path | None
) -> tuple[list[Deck], list[str]]:
    """Write into a job's folder the deck of each stage that a simulation came to.

    Also return how they may differ from those that were simulated. The simulation's stage runs
    must have their listings. If not even the first can be written, raise `StudyError`.
    """
    folders.make_fresh(job.folder)
    kept, runs = _kept_folder(simulation, results), _stage_runs(pipeline, simulation)
    decks: list[Deck] = []
    doubts: list[str] = []
    borrowed: list[Path] = []
    for number, stage in enumerate(pipeline.stages):
        where = f'The input of "{stage.subfolder}"' if stage.subfolder else "The input"
        if number == len(runs):
            doubts.append(f"{where} is left out, for the run never came to that stage.")
            break
        try:
            context = RunContext(pipeline.problem, pipeline.study_dir, stage, job, runs[:number])
            context.folder.mkdir(exist_ok=True)
            written = stage.write(context.seeing({}), context.folder)
            ready = replace(job, written=written, stages=tuple(runs[:number]))
            found = _differences(pipeline, ready, runs[number], context.folder, kept)
            doubts += (f"{where} {doubt}" for doubt in found)
            decks.append(_deck(pipeline, context, written, runs[number]))
        except SimulationError as error:
            fault = error.message.replace(f"{job.folder}{os.sep}", "")
            if not decks:
                raise StudyError(f"{where} cannot be written: {fault}") from None
            advice = '"simcouple check STUDY --from RUN" simulates all stages in a folder.'
            doubts.append(f"{where} is left out, with all after it: {fault} {advice}")
            break
        if runs[number + 1 :]:
            borrowed += _borrow_outputs(pipeline, job, runs[number], kept)
    for path in reversed(borrowed):
        folders.remove(path) if path.is_dir() else path.unlink(missing_ok=True)
    return decks, doubts


def _kept_folder(simulation: Simulation, results: Path | None) -> Path | None:
    folder = simulation.folder
    return results / folder if results and folder and (results / folder).is_dir() else None


def _stage_runs(pipeline: Pipeline, simulation: Simulation) -> Sequence[StageRun]:
    """Return the simulation's. Where one stands for all, as in an import, share it out."""
    runs, stages = stages_of(simulation), pipeline.stages
    if runs[1:] or runs[0].digest:
        return runs
    outputs, shares = loaded(simulation.outputs), []
    for number, stage in enumerate(stages):
        later = {each.name for each in stages[number + 1 :]}
        inputs = (module for each in stages[number + 1 :] for module in each.inputs)
        later.update(name for module in inputs for name in module.manifest.gives or ())
        mine = outputs.keys() & {stage.name} if stage.name else outputs.keys() - later
        shares.append(StageRun(read={name: outputs[name] for name in mine}, launched=True))
    return shares


def _deck(pipeline: Pipeline, context: RunContext, written: Values, run: StageRun) -> Deck:
    stage, values = context.stage, context.values(written)
    reached = (path for m in stage.launchers for path in (*m.manifest.files, *m.reached(values)))
    keys = map(pipeline.versions.key, files_below(reached))
    return Deck(stage, context.folder, values, {k: _is_unchanged(pipeline, k, run) for k in keys})


def _differences(
    pipeline: Pipeline, job: Job, run: StageRun, folder: Path, kept: Path | None
) -> list[str]:
    """Mend a stage's input from the kept folder if need be, and say how it may still differ."""
    doubt = None
    if not _is_as_simulated(pipeline, job, run):
        doubt = _recover(pipeline, job, run, folder, kept)
    found = [doubt] if doubt else []
    links = (Path(entry).readlink() for _, entry in folders.walk(folder) if entry.is_symlink())
    linked = map(pipeline.versions.key, files_below(filter(Path.is_absolute, links)))
    if edited := [key for key in linked if not _is_unchanged(pipeline, key, run)]:
        found.append(f"DIFFERS in {listed(edited)}, edited since the run.")
    return found


def _is_as_simulated(pipeline: Pipeline, job: Job, run: StageRun) -> bool:
    return bool(run.digest) and run.digest == (pipeline.prepare(job).stages or ())[-1].digest


def _is_unchanged(pipeline: Pipeline, key: str, run: StageRun) -> bool:
    return key not in run.files or run.files[key] == pipeline.versions.version(key)


def _listing(run: StageRun, kept: Path | None) -> folders.Listing:
    """Return what a stage left. Of format 1, only the folder as it is now can tell."""
    return run.listing or (folders.listing(kept) if kept else None) or {}


def _recover(
    pipeline: Pipeline, job: Job, run: StageRun, folder: Path, kept: Path | None
) -> str | None:
    """Put the run's own files in place of those just written. Return the doubt that is left."""
    then = _listing(run, kept)
    written = {Path(e).relative_to(job.folder).as_posix(): e for _, e in folders.walk(folder)}
    if not kept or not written.keys().isdisjoint(folders.altered(kept, then)):
        return _NOT_KEPT if run.digest else _NOT_STORED
    files = (n for n, entry in written.items() if entry.is_file(follow_symlinks=False))
    pairs = [(kept / n, job.folder / n) for n in files if n in then and (kept / n).is_file()]
    unequal = [pair for pair in pairs if not filecmp.cmp(*pair, shallow=False)]
    for old, new in unequal:
        new.unlink()  # It may be a hard link to the user's own file.
        shutil.copy(old, new)
        rename_within(new, kept, job.folder)
    # Either the study has gained these since, or the simulator removed them.
    extra = [job.folder / name for name in reversed(written) if name not in then]
    (aside := job.folder.with_name("aside")).mkdir()
    moved = [path.rename(aside / str(number)) for number, path in enumerate(extra)]
    is_proved = _is_as_simulated(pipeline, job, run)
    for path, home in [] if is_proved else zip(moved[::-1], extra[::-1], strict=True):
        path.rename(home)
    folders.remove(aside)
    if not (run.digest or unequal or extra):
        return _AS_KEPT
    return None if is_proved else _UNPROVED


def _borrow_outputs(pipeline: Pipeline, job: Job, run: StageRun, kept: Path | None) -> list[Path]:
    """Put a stage's outputs where the next one's input interfaces may look. Return the paths.

    Empty files stand in for those that are gone. The digest shows whether that mattered.
    """
    then, borrowed = _listing(run, kept), []
    ahead = {s.subfolder for s in pipeline.stages} - {*os.listdir(job.folder)}  # noqa: PTH208
    for name, (size, _) in then.items():
        path = job.folder / name
        if os.path.lexists(path) or name.partition("/")[0] in ahead:
            continue
        borrowed.append(path)
        if size == folders.FOLDER:
            path.mkdir()
        elif kept and (kept / name).is_file():
            try:
                path.symlink_to(kept / name)
            except OSError:
                shutil.copy(kept / name, path)
        else:
            path.touch()
    return borrowed


def rename_within(file: Path, old: Path, new: Path) -> None:
    """Replace a folder's path in a text file. A binary one may have a checksum, and is left."""
    if file.stat().st_size <= _LONGEST_TEXT:
        text = file.read_bytes()
        if os.fsencode(old) in text and b"\0" not in text:
            file.write_bytes(text.replace(os.fsencode(old), os.fsencode(new)))
