"""`example`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from simcouple.cli.terminal import answer, say
from simcouple.errors import StudyError, suggest
from simcouple.formats import aligned

_PACKAGE = Path(__file__).parents[1]
_IN_WHEEL, _IN_CHECKOUT = _PACKAGE / "examples", _PACKAGE.parents[1] / "examples"


def example(
    name: Annotated[str | None, typer.Argument(help="The example to copy.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to, if not a folder of its name.")
    ] = None,
) -> None:
    """List the examples, or copy one."""
    root = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
    examples = {study.parent.name: study.parent for study in sorted(root.glob("*/study.toml"))}
    if name is None:
        answer("\n".join(aligned([(name, _title(path)) for name, path in examples.items()], 0)))
        return
    if name not in examples:
        raise StudyError(f'There is no example "{name}".{suggest(name, examples)}')
    folder = folder or Path(name)
    files = _files(examples[name])
    if taken := [file for file in files if (folder / file).exists()]:
        raise StudyError(f"{folder}: it already holds {min(taken)}. Name a new or empty folder.")
    for file in files:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(examples[name] / file, folder / file)
    say(f'Copied to {folder}. Run it with: simcouple run "{folder / "study.toml"}"')


def _files(example: Path) -> list[Path]:
    files = (file.relative_to(example) for file in example.rglob("*") if file.is_file())
    return [f for f in files if not any(p.endswith((".results", "__pycache__")) for p in f.parts)]


def _title(example: Path) -> str:
    return (example / "README.md").read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
