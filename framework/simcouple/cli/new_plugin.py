"""`new-plugin`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from simcouple.cli.terminal import say
from simcouple.errors import StudyError

_SCAFFOLD = Path(__file__).parents[1] / "scaffold"


def new_plugin(
    kind: Annotated[
        Literal["adapter", "optimizer", "input", "launcher", "output"],
        typer.Argument(metavar="KIND", help="adapter, optimizer, input, launcher or output."),
    ],
    name: Annotated[str, typer.Argument(metavar="NAME", help="What a study will call it.")],
) -> None:
    """Start a plugin package that works and passes its tests, in a folder of that name."""
    from string import Template

    from simcouple.registry import BUILT_IN_PACKAGES, installed

    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,40}([-_][A-Za-z0-9]{1,40}){0,5}", name):
        raise StudyError(f'"{name:.200}" is no name for a plugin. Write it like "my-solver".')
    if name in installed().listing(kind):
        raise StudyError(f'An installed {kind} is already called "{name}". Choose another name.')
    folder, words = Path(name), re.split("[-_]", name.lower())
    if folder.exists():
        raise StudyError(f"{folder}: this folder exists. Choose another name, or move it away.")
    package = "_".join(["simcouple", *words])
    if package in BUILT_IN_PACKAGES:
        raise StudyError(f'"{name}" would hide the package {package}. Choose another name.')
    fields = {"kind": kind, "name": name, "package": package}
    fields["Class"] = "".join(map(str.capitalize, [*words, kind]))
    for source in _SCAFFOLD / "any", _SCAFFOLD / kind:
        for template in source.rglob("*.in"):
            within = template.relative_to(source).with_suffix("").as_posix()
            file = folder / within.replace("package/", f"{package}/")
            file.parent.mkdir(parents=True, exist_ok=True)
            text = Template(template.read_text(encoding="utf-8")).substitute(fields)
            file.write_text(text, encoding="utf-8")
    say(f"Made {folder}. Edit {package}/plugin.py in it. To install and test it:")
    say(f'  cd {folder}\n  pip install -e ".[test]"\n  pytest')
