"""`latest`: of the folders or files that a glob matches, the one of the last time or step."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from simcouple_plugins.outputs.parts.rules import RuleError

_WILDCARDS = re.compile(r"[*?\[](?:.*[*?\]])?", re.DOTALL)
_NUMBER = re.compile(
    r"(?P<date>\d{4}-\d\d-\d\d(?:[-_T .]\d\d(?:[-_:.]?\d\d){0,2})?)"
    r"|(?:(?<![^\W_])-)?\d+(?:\.\d+)?(?:[eE][+-]?\d{1,3}(?!\d))?"
)
_NO_TIME = re.compile(r"constant|system|.*\d[._](?:orig?|org|old|bak)")
"""What OpenFOAM and its users keep beside the folders of times."""
_MASK = "\0"


class _Entry(NamedTuple):
    path: Path
    form: str
    """What stands at the wildcards, with its numbers masked. A series has one form."""
    numbers: tuple[Decimal, ...]


def latest_match(folder: Path, glob: str) -> str:
    """Follow a glob, and at each wildcard take the greatest number, whether it has the file or not.

    Raise `RuleError` if the latest lacks the file, or if the names do not show which it is.
    """
    parts = PurePosixPath(glob).parts
    if "**" in glob:
        raise RuleError(None, '`latest` cannot order what "**" matches. Write a * for each folder.')
    path, chosen = folder, None
    for at, part in enumerate(parts):
        if not _WILDCARDS.search(part):
            path /= part
        elif entries := _series(path, part, "/".join(parts[at + 1 :])):
            path = chosen = _greatest(entries)
        else:
            break
    else:
        if path.is_file():
            return path.relative_to(folder).as_posix()
    if chosen is None:
        raise RuleError(None, f'no files match "{glob}".')
    lacked = "/".join(parts[len(chosen.relative_to(folder).parts) :])
    fault = f'the latest folder, "{chosen.relative_to(folder).as_posix()}", has no "{lacked}".'
    raise RuleError(None, f"{fault} That of an earlier one is not read in its place.")


def latest_name(names: Sequence[str], glob: str) -> str:
    """Choose among the names that match a glob, such as those of the groups in a file."""
    entries = [_entry(Path(name), glob) for name in names]
    series = [entry for entry in entries if entry.numbers] or entries
    if other := next((entry for entry in series if entry.form != series[0].form), None):
        raise _unordered(series[0].path, other.path)
    return _greatest(series).name


def _series(folder: Path, part: str, rest: str) -> list[_Entry]:
    """List what one part of the glob matches, if the `rest` of the glob finds a file in any."""
    entries = [
        _entry(path, part)
        for path in sorted(folder.glob(part))
        if (path.is_dir() and not _NO_TIME.fullmatch(path.name) if rest else path.is_file())
        and (part.startswith(".") or not path.name.startswith("."))
    ]
    forms: dict[str, Path] = {}
    for entry in entries:
        if entry.form not in forms and (not rest or any(entry.path.glob(rest))):
            forms[entry.form] = entry.path
    if forms:  # Folders named by a number alone are times, even if none of them has the file.
        forms |= {entry.form: entry.path for entry in entries if entry.form == _MASK}
    if len(forms) > 1 and (rewritten := _rewritten(entries)):
        return [rewritten]
    if len(forms) > 1:
        raise _unordered(*list(forms.values())[:2])
    return [entry for entry in entries if entry.form in forms]


def _entry(path: Path, part: str) -> _Entry:
    before, after = _WILDCARDS.split(part)
    if re.search(r"(?<!\d)0\.$", before):
        fault = f'"{part}" may cut a number in two, and then 0.25 would come after 0.5.'
        raise RuleError(None, f"{fault} Let the * stand for the point too.")
    start, end = len(before), len(path.name) - len(after)
    found = list(_NUMBER.finditer(path.name, start, end))
    edges = [start, *(edge for match in found for edge in match.span()), end]
    form = _MASK.join(path.name[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True))
    numbers = (re.sub(r"\D", "", x[0]).ljust(14, "0") if x["date"] else x[0] for x in found)
    return _Entry(path, form, tuple(map(Decimal, numbers)))


def _rewritten(entries: Sequence[_Entry]) -> _Entry | None:
    """Where OpenFOAM finds `NAME.dat`, it leaves that and writes `NAME_<start time>.dat`."""
    if len(entries) == 2:
        old, new = sorted(entries, key=lambda entry: len(entry.path.name))
        starts = ("0", old.path.parent.name)
        if any(new.path.name == f"{old.path.stem}_{x}{old.path.suffix}" for x in starts):
            return new
    return None


def _greatest(series: Sequence[_Entry]) -> Path:
    """Where several numbers vary, such as a step and its time, all must rise together."""
    ordered = sorted(series, key=lambda entry: entry.numbers)
    columns = zip(*(entry.numbers for entry in ordered), strict=True)
    varying = [at for at, column in enumerate(columns) if len(set(column)) > 1]
    for a, b in pairwise(ordered if len(varying) > 1 else ordered[-2:]):
        if not varying or any(a.numbers[at] >= b.numbers[at] for at in varying):
            raise _unordered(a.path, b.path)
    return ordered[-1].path


def _unordered(one: Path, other: Path) -> RuleError:
    fault = f'the names "{one.name}" and "{other.name}" do not show which is the later.'
    return RuleError(None, f"{fault} Narrow the glob, so that only a time or a step varies.")
