"""`locate`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simcouple.cli.terminal import answer, answer_reserved
from simcouple.cli.toml import literal
from simcouple.errors import StudyError

if TYPE_CHECKING:
    from simcouple.contracts import Reading

_MOST_PLACES = 8


def locate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that the simulator wrote.")],
    value: Annotated[str, typer.Argument(metavar="VALUE", help="A number that stands in it.")],
    name: Annotated[str, typer.Option(help="What to call the output.")] = "value",
) -> None:
    """Print the output rule that reads a number from a file, tried on altered copies of it."""
    from simcouple.contracts import SupportsLatest, SupportsLocate
    from simcouple.registry import installed
    from simcouple.study.sections.stages import DEFAULT_PLUGINS

    if not name.isidentifier():
        raise StudyError(f'--name: "{name}" is no name. Use letters, digits and _.')
    registry = installed()
    # The default parser can read nearly any file, so those for a particular format come first.
    for plugin in sorted(registry.listing("output"), key=DEFAULT_PLUGINS["output"].__eq__):
        try:
            parser = registry.load("output", plugin)
        except StudyError:
            continue
        try:
            found = parser.locate(file, value) if isinstance(parser, SupportsLocate) else []
        except ValueError as error:
            raise StudyError(str(error)) from None
        if found:
            folder = _run_folder(file.absolute())
            within = file.absolute().relative_to(folder).as_posix()
            glob = isinstance(parser, SupportsLatest) and parser.latest_glob(folder, within)
            keys = {"plugin": plugin, "file": glob or within} | ({"latest": True} if glob else {})
            lines = (f"{key} = {literal(item)}" for key, item in keys.items())
            answer("\n".join(["[output]", *lines, *_rules(name, found[:_MOST_PLACES])]))
            return
    raise StudyError(
        f"{file}: found no rule that reads {value} reliably. Copy the number as it stands there. "
        'If you did, write a rule such as { after = "LABEL", line = 2, field = 7 }, which reads '
        'the 7th field of the 2nd line below a label, and try it with "simcouple check".'
    )


def _rules(name: str, found: Sequence[tuple[Mapping[str, Any], "Reading"]]) -> Iterator[str]:
    for index, (rule, reading) in enumerate(found):
        place = f"line {reading.line}: {reading.text.strip():.100}" if reading.line else ""
        place = place or reading.text or "it"
        yield f"# {'Or this' if index else 'This'} reads {reading.value} from {place}"
        yield from (f"# Take care: {warning}" for warning in reading.warnings)
        yield f"{'# ' if index else ''}read.{name} = {literal(rule)}"


def _run_folder(file: Path) -> Path:
    """Return the folder in which a file's simulator ran. Outside any results, that is here."""
    results = next((folder for folder in file.parents if folder.suffix == ".results"), None)
    if results is None or results == file.parent:
        is_below = file.is_relative_to(Path.cwd()) and ".." not in file.parts
        return Path.cwd() if is_below else file.parent
    parts = list(file.parent.relative_to(results).parts)
    depth = 2 if parts[0] == "runs" else 1
    if parts[0] != "init":
        for names in _subfolders(results.with_suffix(".toml")):
            depth += "".join(parts[depth : depth + 1]) in names
    return results.joinpath(*parts[:depth])


def _subfolders(study: Path) -> list[set[str]]:
    """Return the names that a study's runs give the folders of replications, and of stages."""
    from simcouple.study.loading import load

    try:
        with answer_reserved():
            plan = load(study, "read")
    except StudyError:
        return []
    count = plan.settings.replications
    replications = {str(n + 1) for n in range(count)} if count > 1 else set()
    return [replications, {stage.subfolder for stage in plan.pipeline.stages} - {""}]
