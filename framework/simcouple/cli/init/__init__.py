"""`init`."""

import shutil
import stat
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from simcouple.cli.init.case import Case, template_of
from simcouple.cli.init.conversion import convert, require_new
from simcouple.cli.init.first_results import made_in, old_results
from simcouple.cli.terminal import answer, say
from simcouple.cli.toml import literal
from simcouple.errors import StudyError
from simcouple.formats import aligned, counted, duration

if TYPE_CHECKING:
    from simcouple.problem.evaluation import Evaluation

_MOST_FILES = 40
_MOST_NAMED = 3

_STUDY = """\
# Four steps make this a study. After each, "simcouple check {study}" tries it.

# 1. In {templates}, put a name in place of each number that may vary:
#    {{{{ x }}}}, or {{{{ x | width(8) }}}} where the number must fill exactly eight columns.
#    Then give each name its bounds here.
[variables]
# x = {{ min = 1, max = 10, start = 5, unit = "mm" }}
# n = {{ min = 2, max = 12, integer = true }}

{input}

{launchers}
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
# To fit measurements instead, add [observations.NAME] as in the manual's "Calibrate a model", and:
# misfit = {{ minimize = "sum(NAME.residuals**2)" }}

[constraints]
# strength = "stress <= 250"

# 4. Say how many simulations you can afford, and start them with "simcouple run {study}".
[run]
budget = 100
workers = 1
"""


_NO_TEMPLATE = """
# Copy each file that is to vary, and name the copy here: its place in the folder = the template.
# files = { "input/deck.dat" = "deck.dat.j2" }"""


class InitCommand(TyperCommand):
    """Notes how many words follow the `--`, which the parser drops."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["after --"] = len(args) - args.index("--") - 1 if "--" in args else 0
        return super().parse_args(ctx, args)


def init(
    context: typer.Context,
    deck: Annotated[
        Path,
        typer.Argument(
            metavar="[FOLDER] DECK...",
            help="A model's folder, the input files that are to vary, or both. Or, with no "
            "command, a PEST control file.",
        ),
    ],
    command: Annotated[
        list[str] | None,
        typer.Argument(metavar="-- COMMAND...", help="How you run it, as you type it."),
    ] = None,
    copy: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Another file or folder that the run needs."),
    ] = None,
    stdin: Annotated[
        bool, typer.Option("--stdin", help="The program reads the deck from standard input.")
    ] = False,
    study: Annotated[Path, typer.Option("-o", "--output", help="The study file to write.")] = Path(
        "study.toml"
    ),
) -> None:
    """Start a study from a model that works: simcouple init beam.inp -- solver beam.inp"""
    if not command:
        convert(deck, study, flags=bool(copy or stdin))
        return
    more = _decks_among(command, context.meta["after --"])
    case = Case.of([deck, *map(Path, more)], copy or [], study.parent)
    command, templates = command[len(more) :], [study.parent / x for x in case.templates.values()]
    require_new([study, *templates])
    began = time.time_ns()
    with ExitStack() as undo:
        study.parent.mkdir(parents=True, exist_ok=True)
        for original, template in zip(case.decks, templates, strict=True):
            undo.callback(template.unlink, missing_ok=True)
            _write_template(original, template)
        case, evaluation = _first_run(case, command, stdin, study)
        undo.pop_all()
    folder = study.with_suffix(".results") / (evaluation.folder or "")
    made = made_in(folder, case, began)
    launchers, took = case.launchers(command, stdin), duration(evaluation.seconds)
    study.write_text(_text(case, launchers, study, folder, made, took), encoding="utf-8")
    answer("\n".join(_summary(case, [*templates, study], folder, made, took)))


def _decks_among(words: Sequence[str], after_dashes: int) -> Sequence[str]:
    """Return the words before the `--`, unless they begin the command, as in `ccx -- -i beam`."""
    before = words[: max(len(words) - after_dashes, 0)] if after_dashes else []
    is_program = before and shutil.which(before[0]) and not Path(before[0]).exists()
    return [] if is_program or words[len(before)].startswith("-") else before


def _write_template(deck: Path, template: Path) -> None:
    try:
        content = template_of(deck.read_bytes())
    except UnicodeError:
        raise StudyError(f"{deck}: this is no text. Name it with --copy instead.") from None
    template.parent.mkdir(parents=True, exist_ok=True)
    template.write_bytes(content)
    template.chmod(template.stat().st_mode | deck.stat().st_mode & stat.S_IXUSR)


def _first_run(
    case: Case, command: Sequence[str], stdin: bool, study: Path
) -> "tuple[Case, Evaluation]":
    """Run the command. A lone deck from a subfolder may be wanted at the top of the run's."""
    flat = case.flattened()
    if flat and any(
        word in (x.name, x.stem) for x in case.decks for word in " ".join(command).split()
    ):
        case, flat = flat, None
    say("Running the command once.")
    evaluation = _simulate(case, command, stdin, study)
    if evaluation.failure and flat:
        say("It failed. Running it again, with the deck at the top of the run's folder.")
        case, evaluation = flat, _simulate(flat, command, stdin, study)
    if evaluation.failure:
        folder = study.with_suffix(".results") / (evaluation.folder or "")
        say(f"The command failed in {folder}: {evaluation.failure.message}")
        if case.model:
            say(f"It runs in a copy of {case.model}, so give it as you would type it there.")
        else:
            say("If the deck needs other files, name each with --copy, or name its folder first.")
        if len(case.decks) == 1 and "stdin" not in case.launchers(command, stdin)[-1]:
            say("If the program reads it from standard input, add --stdin.")
        raise typer.Exit(1)
    return case, evaluation


def _simulate(case: Case, command: Sequence[str], stdin: bool, study: Path) -> "Evaluation":
    from simcouple.study.faults import Faults
    from simcouple.study.loading import read_plan
    from simcouple.study.trial import simulate_once

    faults, results = Faults("init"), study.with_suffix(".results")
    sections = {"input": case.input(), "launcher": case.launchers(command, stdin)}
    document = {"variables": {"x": {"values": [0]}}, **sections}
    plan = read_plan(document, study.parent.resolve(), faults, results.resolve())
    faults.raise_any()
    return simulate_once(plan, {}, "init")[0]


def _text(
    case: Case,
    launchers: Sequence[Mapping[str, Any]],
    study: Path,
    folder: Path,
    made: Mapping[str, int],
    took: str,
) -> str:
    report = next((name for name in made if not name.startswith("std")), "stdout.txt")
    given = _table("[input]", case.input()) + _NO_TEMPLATE * (not case.decks)
    if case.model:
        old = literal(old_results(case, made)[:_MOST_FILES] or ["*.log"])
        given += (
            f"\n# exclude = {old}   # Old results, which a failed run would pass off as its own."
        )
    header = "[[launcher]]" if launchers[1:] else "[launcher]"
    return _STUDY.format(
        input=given,
        launchers="\n\n".join(_table(header, table) for table in launchers),
        study=study.name,
        templates=_some(list(case.templates.values())) or "a template",
        took=took,
        folder=f"{folder.parent.name}/{folder.name}",
        report=report,
        quoted_report=literal(report),
    )


def _table(header: str, table: Mapping[str, Any]) -> str:
    """Write a table, with a line for each of several files."""
    lines = [header]
    for key, value in table.items():
        if key == "files" and len(value) > 1:
            lines += [f"files.{literal(place)} = {literal(name)}" for place, name in value.items()]
        else:
            lines.append(f"{key} = {literal(value)}")
    return "\n".join(lines)


def _summary(
    case: Case, written: Sequence[Path], folder: Path, made: Mapping[str, int], took: str
) -> Iterator[str]:
    yield f"The command took {took}, and wrote into {folder}:"
    rows = [(name, f"{size:,} bytes") for name, size in made.items()]
    yield from aligned(rows[:_MOST_FILES]) or ["  nothing"]
    if rows[_MOST_FILES:]:
        yield f"  and {counted(len(rows) - _MOST_FILES, 'smaller file')}"
    if old := old_results(case, made):
        yield f"The model seems to hold old results: {_some(old)}. List those under `exclude`."
    yield f"Wrote {_some(list(map(str, written)))}, whose comments lead you on."


def _some(names: Sequence[str]) -> str:
    """Name the first few and the last."""
    if len(names) > _MOST_NAMED + 2:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED - 1} others", names[-1]]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
