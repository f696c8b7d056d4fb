"""An output's `file`: a template, and perhaps a glob."""

import glob
import re
from pathlib import Path, PurePosixPath, PureWindowsPath

from simcouple import SimulationError, StudyError, Values, suggest
from simcouple_plugins.outputs.parts.latest import latest_match
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.templating import Text

_GLOB = re.compile(r"[*?\[]")
_TIME_OR_STEP = re.compile(
    r"""(?: -? | ( (?:.*[-_.])? (?:t|time|(?:time|load)?step|it|iter|iteration|inc|increment|cycle
                                  |epoch|frame|snap|snapshot|dump|plt|chk|checkpoint) [-_=.]?
                 | out(?:put)?[-_.]?(?=\d{4}) ) )
        \d+ (?:\.\d+)? (?:e[+-]?\d+)?""",
    re.VERBOSE | re.IGNORECASE,
)


class FileName:
    """Finds one run's file. Raises `ValueError` for a name that can never be right."""

    def __init__(self, text: str) -> None:
        if not text.strip() or PureWindowsPath(text).anchor:
            raise ValueError(f'"{text}" should name a file in the run\'s folder.')
        self.text = text
        try:
            self._template = Text("file", text)
        except StudyError as error:
            raise ValueError(str(error).removeprefix("file: ")) from None
        self.uses = self._template.names

    def find(self, values: Values, folder: Path, *, latest: bool = False) -> str:
        """Return the file's path within the folder. Whether it exists shows when it is read."""
        name = self._render(values)
        if not _GLOB.search(name) or (folder / name).exists():
            return name
        if latest:
            return latest_match(folder, name)
        try:
            files = [path for path in folder.glob(name) if path.is_file()]
        except ValueError as error:
            raise RuleError(None, f"this is not a glob: {error}.") from None
        found = sorted(path.relative_to(folder).as_posix() for path in files)
        if not found:
            raise RuleError(None, f'no files match "{name}".')
        if len(found) > 1:
            fault = f'{len(found)} files match "{name}": {", ".join(found[:5])}. Only one may,'
            raise RuleError(None, f"{fault} or say `latest = true` for the last time or step.")
        return found[0]

    def _render(self, values: Values) -> str:
        try:
            name = self._template.render(values)
        except SimulationError as error:
            cause = error.message.removeprefix("file: ")
            raise RuleError(None, f"the file's name cannot be written: {cause}") from None
        if name != self.text and PureWindowsPath(name).anchor:
            raise RuleError(None, f'"{name}" is not in the run\'s folder.')
        return name


def generalized(name: str) -> str | None:
    """Give the glob that, with `latest`, finds this relative path's file at any time or step.

    Give None if no folder in it is named by one.
    """
    path = PurePosixPath(name)
    steps = {x: step for x in path.parent.parts if (step := _TIME_OR_STEP.fullmatch(x))}
    if not steps:
        return None
    folders = [
        glob.escape(steps[x][1] or "") + "*" if x in steps else glob.escape(x)
        for x in path.parent.parts
    ]
    # OpenFOAM adds the folder's name only where the plain name is taken.
    stem, added, suffix = path.name.rpartition(f"_{path.parent.name}.")
    is_renamed = added and path.parent.name in steps
    file = f"{glob.escape(stem)}*.{suffix}" if is_renamed else glob.escape(path.name)
    return "/".join([*folders, file])


def neighbours(path: Path) -> str:
    """Name the files that stand where a missing one was expected."""
    return suggest(path.name, (other.name for other in path.parent.glob("*")))
