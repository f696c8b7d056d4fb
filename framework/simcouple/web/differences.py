"""How the decks of two runs differ, line by line."""

import filecmp
import itertools
import operator
import tempfile
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

from simcouple.errors import StudyError
from simcouple.exchange.handover import Handover, write_decks
from simcouple.files.encodings import wide_encoding
from simcouple.problem.evaluation import Evaluation
from simcouple.study.plan import Plan
from simcouple.web.files import decoded

_MOST_FILES = 50
_MOST_BYTES = 100_000_000
_MOST_LINES = 400  # Of one file, with those around the changes.
_LONGEST_LINE = 300
_CONTEXT = 2
_WINDOWS = (60, 2000)  # How many lines difflib is given at once, for its time is quadratic.

Line = tuple[str, int, str]
"""A sign, as in a unified diff, the line's number and its text."""
Change = tuple[range, range]
"""Some lines of the old text, and those of the new one that stand in their place."""


def deck_differences(plan: Plan, first: Evaluation, second: Evaluation) -> dict[str, Any]:
    """Compare the input files and commands of two runs.

    A run's folder mixes input with output and may be gone, so the decks are written again.
    """
    with tempfile.TemporaryDirectory(prefix="simcouple-") as name:
        # Both are written in one place, since a deck may hold the path of its folder.
        place, old, new = (Path(name, each).resolve() for each in ("run", "old", "new"))
        before, after = _written(plan, first, place, old), _written(plan, second, place, new)
        names = sorted({*before.files, *after.files})
        unequal = [name for name in names if not _are_equal(old / name, new / name)]
        files = [
            {"name": name, **_compared({first.id: old / name, second.id: new / name}, place)}
            for name in unequal[:_MOST_FILES]
        ]
    if before.steps != after.steps:
        files.append({"name": "The commands", **_listed(before.steps, after.steps)})
    doubts = [(first, before), (second, after)]
    return {
        "files": files,
        "more": unequal[_MOST_FILES:],
        "equal": len(names) - len(unequal),
        "warnings": [f"Run {run.id}: {text}" for run, each in doubts for text in each.doubts],
    }


def _written(plan: Plan, run: Evaluation, place: Path, folder: Path) -> Handover:
    try:
        handover = write_decks(plan, run, place)
    except StudyError as error:
        raise StudyError(f"Run {run.id}: {error}") from None
    place.rename(folder)
    return handover


def _are_equal(old: Path, new: Path) -> bool:
    if old.is_file() and new.is_file():
        return filecmp.cmp(old, new, shallow=False)
    return old.is_symlink() and new.is_symlink()  # To what a stage has yet to write.


def _compared(files: dict[int | None, Path], place: Path) -> dict[str, Any]:
    """Return the lines in which the runs' files differ, or a note on why there are none."""
    texts = []
    for run, file in files.items():
        if not file.is_file():
            return {"lines": [], "note": f"Run {run} has no such file."}
        if file.stat().st_size > _MOST_BYTES:
            limit = f"{_MOST_BYTES / 1e6:g} MB"
            return {"lines": [], "note": f"It differs, but no file over {limit} is shown."}
        content = file.read_bytes()
        text = decoded(content, wide_encoding(content[:4096]))
        if b"\0" in content and ("\0" in text or "\ufffd" in text):  # UTF-16 has such bytes too.
            return {"lines": [], "note": "It differs, and is binary."}
        texts.append(text.replace(str(place), ".").splitlines())
    return _listed(*texts)


def _listed(old: Sequence[str], new: Sequence[str]) -> dict[str, Any]:
    lines = list(itertools.islice(unified(old, new), _MOST_LINES + 1))
    if not lines:
        return {"lines": [], "note": "Only its line endings or its encoding differ."}
    note = f"Only the first {_MOST_LINES} lines of the differences are shown."
    return {"lines": lines[:_MOST_LINES], "note": note if lines[_MOST_LINES:] else ""}


def unified(old: Sequence[str], new: Sequence[str]) -> Iterator[Line]:
    """Yield the changed lines, with a few around them. Those have the old text's numbers."""
    done = 0
    following = itertools.chain(_changes(old, new), [(range(len(old), len(old)), range(0))])
    for (gone, come), (next_gone, _) in itertools.pairwise(following):
        before = range(max(gone.start - _CONTEXT, done), gone.start)
        after = range(gone.stop, done := min(gone.stop + _CONTEXT, next_gone.start))
        yield from ((" ", n + 1, _cut(old[n])) for n in before)
        # In turns, so that a long change that is cut short still shows both sides.
        for n, m in itertools.zip_longest(gone, come):
            was, now = "" if n is None else old[n], "" if m is None else new[m]
            yield from [] if n is None else [("-", n + 1, _cut(was, now))]
            yield from [] if m is None else [("+", m + 1, _cut(now, was))]
        yield from ((" ", n + 1, _cut(old[n])) for n in after)


def _changes(old: Sequence[str], new: Sequence[str]) -> Iterator[Change]:
    """Pass over equal lines, and have difflib find its way back from each difference."""
    n = m = 0
    while n < len(old) or m < len(new):
        if n < len(old) and m < len(new) and old[n] == new[m]:
            n, m = n + 1, m + 1
            continue
        for tag, n0, n1, m0, m1 in (opcodes := _opcodes(old, new, n, m)):
            if tag != "equal":
                yield range(n + n0, n + n1), range(m + m0, m + m1)
        n, m = n + opcodes[-1][2], m + opcodes[-1][4]


def _opcodes(
    old: Sequence[str], new: Sequence[str], n: int, m: int
) -> Sequence[tuple[str, int, int, int, int]]:
    # Among repeated lines, as in an array of zeros, difflib takes a changed one for an insertion.
    if len(old) - n == len(new) - m and old[n + 1 : n + 4] == new[m + 1 : m + 4]:
        return [("replace", 0, 1, 0, 1)]
    for size in _WINDOWS:
        matcher = SequenceMatcher(None, old[n : n + size], new[m : m + size])
        if matcher.ratio() > 0.5:
            break
    opcodes = matcher.get_opcodes()
    return opcodes[:-1] or opcodes  # The last may only be where the window ends.


def _cut(line: str, other: str = "") -> str:
    """Return the part of a long line where it begins to differ from the other."""
    if len(line) <= _LONGEST_LINE:
        return line
    alike = sum(itertools.takewhile(bool, map(operator.eq, line, other)))
    start = max(alike - _LONGEST_LINE // 10, 0)
    end = start + _LONGEST_LINE
    return f"{'… ' * (start > 0)}{line[start:end]}{' …' * (end < len(line))}"
