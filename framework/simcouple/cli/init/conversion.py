"""`init` for a project of another tool, which an adapter turns into a study."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from simcouple.cli.terminal import answer, say
from simcouple.errors import StudyError, suggest
from simcouple.formats import counted

if TYPE_CHECKING:
    from simcouple.study.plan import Plan


@runtime_checkable
class SupportsConvert(Protocol):
    """The class of an adapter that can write the study for a project."""

    def convert(
        self, project: Path, study: Path
    ) -> tuple[Mapping[Path, str], Sequence[str]] | None:
        """Return the text of each file to write, and notes on what the study does otherwise.

        Return None for a file that is not this adapter's kind.
        """


def convert(project: Path, study: Path, flags: bool) -> None:
    """Write the study for a project, or nothing if that would be faulty. No model is run."""
    from simcouple.study.loading import load

    if not project.exists():
        hint = suggest(project.name, [other.name for other in project.parent.glob("*")])
        raise StudyError(f"{project}: there is no such file or folder.{hint}")
    require_new([study])
    # A study's paths lead from its folder's real place, so links must not count.
    real, real_study = (x.absolute().parent.resolve() / x.name for x in (project, study))
    converted = (adapter.convert(real, real_study) for adapter in _converters())
    found = None if flags or project.is_dir() else next(filter(None, converted), None)
    if found is None:
        raise StudyError(
            "Give the command after --, as in: init beam.inp -- solver beam.inp. Only a project "
            "that names its own needs none, and takes neither --copy nor --stdin: init model.pst"
        )
    files, notes = found
    require_new(files)
    with ExitStack() as undo:
        for path, text in files.items():
            _write(path, text, undo)
        plan = load(study, "read")
        undo.pop_all()
    for note in (*notes, *plan.pipeline.missing):
        say(f"Note: {note}")
    answer("\n".join(_summary(plan, study, [path for path in files if path != real_study])))


def require_new(files: Iterable[Path]) -> None:
    """Raise `StudyError` if one of the files exists."""
    for file in filter(os.path.lexists, files):
        advice = "Move it away, or start the study in another folder: -o new/study.toml."
        raise StudyError(f"{file}: this file exists, and init writes over none. {advice}")


def _converters() -> Iterator[SupportsConvert]:
    from simcouple.registry import installed

    for name in installed().listing("adapter"):
        with suppress(StudyError):  # Another simulator's broken adapter must not stand in the way.
            if isinstance(adapter := installed().load("adapter", name), SupportsConvert):
                yield adapter


def _write(path: Path, text: str, undo: ExitStack) -> None:
    try:
        for folder in reversed([above for above in path.parents if not above.exists()]):
            folder.mkdir()
            undo.callback(folder.rmdir)
        with path.open("x", encoding="utf-8") as file:
            undo.callback(path.unlink)
            file.write(text)
    except OSError as error:
        raise StudyError(f"{path}: it cannot be written: {error.strerror}.") from None


def _summary(plan: "Plan", study: Path, others: Sequence[Path]) -> Iterator[str]:
    variables, sets = counted(len(plan.problem.variables), "variable"), plan.problem.observations
    yield f"Wrote {study}, with {variables} and {counted(len(sets), 'set')} of observations."
    if others:
        folder = study.parent / others[0].parent.name
        yield f"Wrote {counted(len(others), 'table')} of measurements into {folder}."
    yield f'"simcouple check {study}" runs the model once, at the initial values.'
