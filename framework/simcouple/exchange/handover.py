"""One design's decks as a folder that stands alone, with a note on how to run them."""

import os
import shutil
import stat
import sys
import tempfile
import textwrap
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from simcouple.errors import StudyError
from simcouple.exchange.commands import command_line, has_command, study_paths
from simcouple.exchange.decks import Deck, rename_within, rewrite_decks
from simcouple.formats import aligned, listed
from simcouple.pipeline import folders
from simcouple.pipeline.jobs import Job, Simulation
from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.values import Values
from simcouple.running.resuming.edits import FileWatch
from simcouple.running.seeds import simulator_seed
from simcouple.store.record import IMPORTED, Record
from simcouple.store.store import Store
from simcouple.study.plan import Plan

NOTE = "HOW-TO-RUN.txt"


@dataclass
class Handover:
    """What was written."""

    files: list[str] = field(default_factory=list)
    """By their paths within the folder, without the note."""
    warnings: list[str] = field(default_factory=list)
    """How they may differ from what was simulated, or fail to run in another place."""
    doubts: list[str] = field(default_factory=list)
    """Those of the warnings that say how they may differ."""
    steps: list[str] = field(default_factory=list)
    """The lines that say how to run them."""
    note: str = NOTE
    """The name of the file that holds those lines and the warnings."""

    def doubt(self, *doubts: str) -> None:
        """Add warnings that say how the files may differ."""
        self.doubts += [doubt for doubt in doubts if doubt not in self.doubts]
        self.warnings += doubts


def has_decks(plan: Plan) -> bool:
    """Tell whether the study writes any input file, or runs any command."""
    return any(m.kind == "input" or has_command(m) for m in plan.pipeline.modules)


def write_decks(plan: Plan, run: Evaluation, folder: Path) -> Handover:
    """Write a stored run's input into a folder that is new or empty: all of it, or nothing.

    It launches nothing and changes no result, so it may be called while the study runs.
    """
    if not has_decks(plan):
        raise StudyError(f"{plan.source} writes no input files, so it has no decks.")
    _require_free(plan, folder)
    # On a network share a reader holds up the study, so the store is closed before any copying.
    with Store.viewed(plan.results_folder) as store:
        record, written = _with_listings(store, run), FileWatch(store, plan.pipeline).written
    with _filling(folder) as (scratch, ready):
        handover = _pack(plan, run, record, written, scratch, ready)
        handover.files = [name for name, entry in folders.walk(ready) if not entry.is_dir()]
        rooted = _settle_paths(ready, scratch, folder.resolve(), plan.pipeline.study_dir)
        handover.warnings = list(dict.fromkeys([*handover.warnings, *rooted]))
        while os.path.lexists(ready / handover.note):
            handover.note = f"_{handover.note}"
        (ready / handover.note).write_text(_note(plan, run, handover), "utf-8", "replace")
    return handover


def _with_listings(store: Store, run: Evaluation) -> Record:
    """Return a run's record, with what each of its stage runs left in its folder."""
    record = next((each for each in store.records() if each.id == run.id), None)
    if record is None:
        raise StudyError(f"Run {run.id} is no longer among the results.")
    listing = store.stage_runs.listing
    simulations = (
        replace(each, stages=tuple(replace(x, listing=listing(x)) for x in each.stages if x.id))
        for each in record.simulations
    )
    return replace(record, simulations=tuple(simulations))


def _require_free(plan: Plan, folder: Path) -> None:
    pipeline, real = plan.pipeline, folder.resolve()
    models = [module.manifest.model_dir for module in pipeline.modules]
    for own in filter(None, [plan.results_folder, *models, *pipeline.files]):
        if real.is_relative_to(own.resolve()):
            raise StudyError(f"{folder}: {own} is part of the study. Choose a folder outside it.")
    if os.path.lexists(folder) and not folder.is_dir():
        raise StudyError(f"{folder}: this is not a folder. Choose another name.")
    if folder.is_dir() and any(folder.iterdir()):
        raise StudyError(f"{folder}: this folder is not empty. Choose a new or an empty one.")


@contextmanager
def _filling(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Give a folder to work in, and one whose content is moved into `folder` if all goes well."""
    new = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(".partial", "simcouple-", folder.resolve()) as name:
            (ready := Path(name, "ready")).mkdir()
            yield Path(name, "run"), ready
            for path in list(ready.iterdir()):
                path.rename(folder / path.name)
    except BaseException:
        with suppress(OSError):
            for path in new:
                path.rmdir()
        raise


def _pack(
    plan: Plan,
    run: Evaluation,
    record: Record,
    written: Collection[str],
    scratch: Path,
    ready: Path,
) -> Handover:
    """Write a run's decks in `scratch`, and copy them to `ready` with the scripts that they need.

    `written` are the files beside the study that the runs themselves write.
    """
    pipeline, handover = plan.pipeline, Handover()
    if record.origin in IMPORTED:
        handover.doubt(f"Run {run.id} was imported or told, not simulated here.")
    if run.failure:
        cause = run.failure.message.partition("\n")[0]
        handover.warnings.append(f"Run {run.id} failed ({run.failure.kind}): {cause}")
    jobs = _jobs(plan, run, record, scratch)
    for job, simulation in jobs:
        decks, doubts = rewrite_decks(pipeline, job, simulation, plan.results_folder)
        for deck in decks:
            place = deck.folder.relative_to(scratch)
            _copy_real(deck.folder, ready / place)
            handover.doubt(*_copy_scripts(pipeline, deck, ready / place, written))
            handover.warnings += _not_copied(pipeline.study_dir, deck, ready / place)
            handover.steps += _steps(deck, ready, place, job.seed if jobs[1:] else None)
        handover.doubt(*doubts)
    return handover


def _jobs(
    plan: Plan, run: Evaluation, record: Record, scratch: Path
) -> list[tuple[Job, Simulation]]:
    """Return each replication of a run, with a job that writes its decks again."""
    constants = {name: x for name, x in record.constants.items() if "/" not in name}
    design = {**run.variables, **constants, **record.variables}
    simulations, seed = record.simulations, record.seed
    if record.origin in IMPORTED:
        # Its replications are repeated measurements, and have no seeds of their own.
        simulations, seed = simulations[:1], simulator_seed(plan.settings.seed or 0)
    return [
        (Job(design, seed + index, scratch / str(index + 1) if simulations[1:] else scratch), each)
        for index, each in enumerate(simulations)
    ]


def _steps(deck: Deck, ready: Path, place: Path, seed: int | None) -> list[str]:
    """Return the lines that say how to run a deck, which lies at this place within `ready`."""
    launchers = deck.stage.launchers
    commands = [f"  {command_line(module, deck.values, ready / place)}" for module in launchers]
    where = f'the folder "{place.as_posix()}"' if place.parts else "this folder"
    with_seed = "" if seed is None else f", with the seed {seed}"
    return [f"In {where}{with_seed}:", *commands] if commands else []


def _copy_scripts(
    pipeline: Pipeline, deck: Deck, target: Path, written: Collection[str]
) -> list[str]:
    """Copy the study's own scripts and data that the commands reach. Warn if any was edited."""
    # A model's folder is in the deck, and Python's environment may lie beside the study.
    apart = [Path(sys.prefix), *filter(None, (m.manifest.model_dir for m in deck.stage.inputs))]
    apart = [folder for folder in apart if not pipeline.study_dir.is_relative_to(folder)]
    reached = {k: Path(pipeline.versions.path(k)) for k in deck.versions if k not in written}
    for key, file in reached.items():
        is_own = not Path(key).anchor and not any(map(file.is_relative_to, apart))
        if is_own and file.is_file() and not os.path.lexists(target / key):
            (target / key).parent.mkdir(parents=True, exist_ok=True)
            _copy_real(file, target / key)
    edited = [key for key, file in reached.items() if file.exists() and not deck.versions[key]]
    return [f"The run was made with another version of {listed(edited)}."] if edited else []


def _not_copied(study_dir: Path, deck: Deck, target: Path) -> list[str]:
    """Warn of what a command takes from the study's folder, and no run has watched."""
    named = (name for m in deck.stage.launchers for name in study_paths(m, deck.values))
    there = (name for name in dict.fromkeys(named) if (study_dir / name).exists())
    if not (absent := [name for name in there if name == "." or not (target / name).exists()]):
        return []
    return [
        f"A command is given {listed(absent)} of the study's folder, which is not copied. "
        "Bring what the simulator reads from there."
    ]


def _settle_paths(ready: Path, scratch: Path, folder: Path, study_dir: Path) -> list[str]:
    """Put `folder` for `scratch` in the files, and warn of those that will not work elsewhere."""
    rooted = []
    for name, entry in folders.walk(ready):
        if entry.is_file(follow_symlinks=False):
            if folders.contains(Path(entry), str(scratch), scratch.as_posix()):
                rename_within(Path(entry), scratch, folder)
                rooted.append(name)
            elif folders.contains(Path(entry), str(study_dir), study_dir.as_posix()):
                rooted.append(name)
    if not rooted:
        return []
    return [
        f"The full path of a folder on this machine stands in {listed(rooted)}. In another "
        "place, mend it, and bring the files that it leads to."
    ]


def _copy_real(source: Path, target: Path) -> None:
    """Copy what links lead to. A link to what a stage has yet to write stays one, but relative."""
    if source.is_dir():
        target.mkdir(parents=True, exist_ok=True)
        for path in source.iterdir():
            if not (path.is_symlink() and source.resolve().is_relative_to(path.resolve())):
                _copy_real(path, target / path.name)
    elif source.exists():
        shutil.copy2(source, target)
        target.chmod(target.stat().st_mode | stat.S_IWUSR)
    else:
        goal = source.parent / source.readlink()
        is_near = goal.anchor == source.anchor  # No relative path leads to another drive.
        target.symlink_to(os.path.relpath(goal, source.parent) if is_near else goal)


def _note(plan: Plan, run: Evaluation, handover: Handover) -> str:
    units = {variable.name: variable.unit for variable in plan.problem.variables}
    of_objectives = {objective.name: objective.unit for objective in plan.problem.objectives}

    def table(title: str, values: Values, units: dict[str, str]) -> list[str]:
        rows = [(name, f"{value!r} {units.get(name, '')}") for name, value in values.items()]
        return [title, *aligned(rows)] if rows else []

    parts = [
        [f"The input of run {run.id} of {Path(plan.source).name}, written by simcouple."],
        *(textwrap.wrap(f"Warning: {warning}", 100) for warning in handover.warnings),
        table("The design:", run.variables, units),
        table("The stored objectives:", run.objectives, of_objectives),
        handover.steps,
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"
