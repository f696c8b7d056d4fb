"""`init`."""

import os
import re
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from simcouple.cli.terminal import answer, say
from simcouple.cli.toml import literal
from simcouple.errors import StudyError
from simcouple.formats import aligned, duration

_JINJA_OPENING = re.compile(rb"\{[{%#]")
_MOST_FILES = 40

_STUDY = """\
# Four steps make this a study. After each, "simcouple check {study}" tries it.

# 1. In {template}, put a name in place of each number that may vary:
#    {{{{ x }}}}, or {{{{ x | width(8) }}}} where the number must fill exactly eight columns.
#    Then give each name its bounds here.
[variables]
# x = {{ min = 1, max = 10, start = 5, unit = "mm" }}
# n = {{ min = 2, max = 12, integer = true }}

[input]
{input}

[launcher]
{launcher}
# timeout = "10 min"        # The first run took {took}.
# fail_if = ["ERROR"]       # Many programs exit with 0 after an error.

# 2. Say which numbers to read. This prints the rule for one that you see in a file:
#    simcouple locate {folder}/{report} NUMBER
# [output]
# file = {quoted_report}
# read.mass = {{ after = "TOTAL MASS" }}

# 3. Say what is good, and what is allowed.
[objectives]
# mass = {{ minimize = "mass", unit = "kg" }}

[constraints]
# strength = "stress <= 250"

# 4. Say how many simulations you can afford, and start them with "simcouple run {study}".
[run]
budget = 100
workers = 1
"""


def init(
    deck: Annotated[Path, typer.Argument(metavar="DECK", help="An input file that works.")],
    command: Annotated[
        list[str], typer.Argument(metavar="-- COMMAND...", help="How you run it, as you type it.")
    ],
    copy: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Another file that the run needs.")
    ] = None,
    stdin: Annotated[
        bool, typer.Option("--stdin", help="The program reads the deck from standard input.")
    ] = False,
    study: Annotated[Path, typer.Option("-o", "--output", help="The study file to write.")] = Path(
        "study.toml"
    ),
) -> None:
    """Start a study from a working deck: simcouple init beam.inp -- solver beam.inp"""
    template = study.parent / f"{deck.name}.j2"
    for file in filter(Path.exists, (study, template)):
        raise StudyError(f"{file}: this file exists, and init writes over none. Move it away.")
    text = _JINJA_OPENING.sub(lambda match: b'{{ "%s" }}' % match[0], deck.read_bytes())
    words, redirected = _words(command, deck, study.parent)
    copied = [Path(os.path.relpath(file, study.parent)).as_posix() for file in copy or []]
    sections: dict[str, dict[str, Any]] = {
        "input": {"files": {deck.name: template.name}, **({"copy": copied} if copied else {})},
        "launcher": {"command": words, **({"stdin": deck.name} if stdin or redirected else {})},
    }
    study.parent.mkdir(parents=True, exist_ok=True)
    template.write_bytes(text)
    try:
        folder, seconds = _run_once(study, sections)
    except BaseException:
        template.unlink()
        raise
    given = {deck.name, *copied}
    sizes = {
        f.relative_to(folder).as_posix(): f.stat().st_size for f in folder.rglob("*") if f.is_file()
    }
    made = sorted(
        (name for name in sizes if sizes[name] and name not in given), key=sizes.__getitem__
    )
    report = next((name for name in reversed(made) if not name.startswith("std")), "stdout.txt")
    content = _STUDY.format(
        **{k: "\n".join(f"{o} = {literal(v)}" for o, v in t.items()) for k, t in sections.items()},
        study=study.name,
        template=template.name,
        took=duration(seconds),
        folder=f"{folder.parent.name}/{folder.name}",
        report=report,
        quoted_report=literal(report),
    )
    study.write_text(content, encoding="utf-8")
    rows = aligned((name, f"{sizes[name]:,} bytes") for name in reversed(made[-_MOST_FILES:]))
    lines = [
        f"The command took {duration(seconds)}, and wrote into {folder}:",
        *(rows or ["  nothing"]),
    ]
    answer("\n".join([*lines, f"Wrote {template} and {study}, whose comments lead you on."]))


def _words(command: list[str], deck: Path, folder: Path) -> tuple[list[str], bool]:
    """Return the command as a run will need it, and whether it has `< DECK`."""
    if len(command) == 1 and not Path(command[0]).exists():
        try:
            command = shlex.split(command[0].replace("\\", "\\\\"))  # Windows paths keep theirs.
        except ValueError as error:
            raise StudyError(f"The command cannot be split into words: {error}.") from None
    redirected = command[-2:-1] == ["<"] and Path(command[-1]) == deck
    words = command[:-2] if redirected else command
    if shell := [word for word in words if word in ("<", ">", ">>", "2>", "|", "&&", ";")]:
        advice = "What it prints goes to stdout.txt, and --stdin gives it the deck as input."
        raise StudyError(f'The command runs with no shell, so "{shell[0]}" cannot work. {advice}')
    return [_from_run_folder(word, deck, folder) for word in words], redirected


def _from_run_folder(word: str, deck: Path, folder: Path) -> str:
    if Path(word) in (deck, deck.with_suffix("")):
        return Path(word).name
    if folder != Path() and not Path(word).is_absolute() and os.path.isfile(word):  # noqa: PTH113
        return "{{ study_dir }}/" + Path(os.path.relpath(word, folder)).as_posix()
    return _JINJA_OPENING.sub(lambda match: b'{{ "%s" }}' % match[0], word.encode()).decode()


def _run_once(study: Path, sections: dict[str, Any]) -> tuple[Path, float]:
    from simcouple.study.faults import Faults
    from simcouple.study.loading import read_plan
    from simcouple.study.trial import simulate_once

    faults, results = Faults("init"), study.with_suffix(".results")
    document = {"variables": {"x": {"values": [0]}}, **sections}
    plan = read_plan(document, study.parent.resolve(), faults, results.resolve())
    faults.raise_any()
    say("Running the command once.")
    evaluation, _ = simulate_once(plan, {}, "init")
    folder = results / (evaluation.folder or "")
    if evaluation.failure:
        say(f"The command failed in {folder}: {evaluation.failure.message}")
        say("If the deck needs other files, name each with --copy.")
        if "stdin" not in sections["launcher"]:
            say("If the program reads it from standard input, add --stdin.")
        raise typer.Exit(1)
    return folder, evaluation.seconds
