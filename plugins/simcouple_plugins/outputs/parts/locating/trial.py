"""Picking the first proposed rule that also reads the right value from altered copies."""

import logging
import re
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from simcouple import Context, Reading
from simcouple_plugins.outputs.parts.file_parser import FileParser
from simcouple_plugins.outputs.parts.locating.alterations import Copy, Site
from simcouple_plugins.outputs.parts.locating.candidates import MOST_PLACES, Located
from simcouple_plugins.outputs.parts.locating.excerpts import NEAR
from simcouple_plugins.outputs.parts.rules import RuleError

logger = logging.getLogger("simcouple")

_MOST_RULES = 100
_MOST_OF_A_KIND = 4
_SECONDS = 0.7  # After so much work, one rule will do.

_HAS_LABEL = re.compile(r"\W*[^\W\d]{2}")
_MAY_FAIL = "it misread no altered copy, but failed on one, so it may fail a run."
_COUNTS = "it counts lines, since nothing names the place. Try it on a second design."


def first_places(tries: Sequence[Callable[[], list[Located]]]) -> Iterator[tuple[int, Located]]:
    """Yield the rules that each try gives, by its index, and say so if some are left out."""
    began, count = time.process_time(), 0
    for index, attempt in enumerate(tries):
        if count >= MOST_PLACES or (count and time.process_time() - began > _SECONDS):
            logger.info("The number stands in more places than are tried. More digits may help.")
            return
        for located in attempt():
            count += 1
            yield index, located


def steadiest(
    parser: type[FileParser[Any]],
    path: Path,
    line: int,
    site: Site,
    value: float,
    rules: Iterable[dict[str, Any]],
) -> list[Located]:
    """Return the first rule that reads the value from this line, and from each altered copy.

    One that misreads a copy is never given. One that fails on a copy is, if there is no better.
    """
    reserves: list[tuple[dict[str, Any], tuple[str, ...]]] = []
    unlikely: list[tuple[dict[str, Any], tuple[str, ...]]] = []

    def proven(rule: dict[str, Any], cautions: tuple[str, ...] = ()) -> list[Located]:
        reading = read_back(parser, path, rule)
        if not reading or (reading.value, reading.line) != (value, line):
            return []
        return [(rule, replace(reading, warnings=(*reading.warnings, *cautions)))]

    with tempfile.TemporaryDirectory(prefix="simcouple-") as folder:
        copies = [Copy(site.excerpt.lines, value), *site.copies()]
        files = [written(Path(folder, str(n)), copy.lines) for n, copy in enumerate(copies)]
        tried = Counter[str]()
        for rule in islice(rules, _MOST_RULES):
            if tried[_kind(rule)] >= _MOST_OF_A_KIND:
                continue
            plain = read_back(parser, files[0], rule)
            if not plain or (plain.value, plain.line) != (value, site.excerpt.at + 1):
                is_cut_down = site.excerpt.at + 1 != line
                if is_cut_down and (index := rule.get("index", 0)) > 0:
                    # A row far down has another index in the excerpt, so only the file can tell.
                    (reserves if index > NEAR else unlikely).append((rule, (_COUNTS,)))
                continue
            tried[_kind(rule)] += 1
            if (survives := _survives(parser, rule, zip(files, copies, strict=True))) is None:
                continue
            is_counted = _counts(rule) or ("line" in rule and _HAS_LABEL.match(site.excerpt.text))
            cautions: tuple[str, ...] = () if survives else (_MAY_FAIL,)
            if is_counted:
                cautions += (_COUNTS,)
            if cautions or plain.warnings:
                reserves.append((rule, cautions))
                if survives:  # No other rule of its kind would do better.
                    tried[_kind(rule)] += _MOST_OF_A_KIND
            elif found := proven(rule):
                return found
    reserves.sort(key=lambda one: _COUNTS in one[1])
    last_tries = [*reserves[:MOST_PLACES], *unlikely[:MOST_PLACES]]
    return next(filter(None, (proven(*reserve) for reserve in last_tries)), [])


def read_back(parser: type[FileParser[Any]], path: Path, rule: dict[str, Any]) -> Reading | None:
    """Apply a rule as a study would, and give None if it fails."""
    try:
        options: Any = parser.Options.model_validate({"file": "file", "read": {"value": rule}})
        reading = parser(options, Context(path.parent)).read_file(path, options.read)["value"]
    except (RuleError, ValueError):
        return None
    return replace(reading, file=path.name)


def _survives(
    parser: type[FileParser[Any]], rule: dict[str, Any], copies: Iterable[tuple[Path, Copy]]
) -> bool | None:
    """Tell whether a rule reads every altered copy. Give None if it misreads one."""
    reads_all = True
    for file, copy in islice(copies, 1, None):
        reading = read_back(parser, file, rule)
        if reading and reading.value != copy.value:
            return None
        reads_all = reads_all and reading is not None
    return reads_all


def _kind(rule: dict[str, Any]) -> str:
    """Return what rules share that differ only in the sections that lead to their label."""
    return repr({key: x[-1] if isinstance(x, list) else x for key, x in rule.items()})


def _counts(rule: dict[str, Any]) -> bool:
    is_counted = isinstance(rule.get("occurrence"), int)
    return is_counted or rule.get("index", 0) > 0 or rule.get("line", 1) > 1


def written(file: Path, lines: Sequence[str]) -> Path:
    """Save lines as a file."""
    file.write_text("\n".join(lines) + "\n", "utf-8", "replace")
    return file
