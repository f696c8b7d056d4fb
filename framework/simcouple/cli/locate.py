"""`locate`."""

from pathlib import Path
from typing import Annotated

import typer

from simcouple.cli.terminal import answer
from simcouple.cli.toml import literal
from simcouple.errors import StudyError

_MOST_PLACES = 8


def locate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that the simulator wrote.")],
    value: Annotated[str, typer.Argument(metavar="VALUE", help="A number that stands in it.")],
    name: Annotated[str, typer.Option(help="What to call the output.")] = "value",
) -> None:
    """Print the output rule that reads a number from a file, proven by reading it back."""
    from simcouple.contracts import SupportsLocate
    from simcouple.registry import installed
    from simcouple.study.stages import DEFAULT_PLUGINS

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
            lines = ["[output]", f"plugin = {literal(plugin)}", f"file = {literal(file.name)}"]
            for index, (rule, reading) in enumerate(found[:_MOST_PLACES]):
                place = (
                    f"line {reading.line}: {reading.text.strip():.100}" if reading.line else "it"
                )
                lines.append(
                    f"# {'Or this' if index else 'This'} reads {reading.value} from {place}"
                )
                lines.append(f"{'# ' if index else ''}read.{name} = {literal(rule)}")
            answer("\n".join(lines))
            return
    raise StudyError(
        f"{file}: found no rule that reads {value}. Copy the number as it stands there."
    )
