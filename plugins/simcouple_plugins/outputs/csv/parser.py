"""The `csv` plugin."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from simcouple import Reading, read_lines, read_table
from simcouple_plugins.outputs.csv.body import classified
from simcouple_plugins.outputs.csv.locator import locate
from simcouple_plugins.outputs.csv.rows import Rows
from simcouple_plugins.outputs.parts.file_parser import FileParser, ParserOptions, each_rule, feed
from simcouple_plugins.outputs.parts.locating.candidates import Located
from simcouple_plugins.outputs.parts.rules import RuleError, Source
from simcouple_plugins.outputs.parts.selection import TableRule
from simcouple_plugins.outputs.parts.tokens import is_word

_NAMES = re.compile(r"(?<![\d.])[^\W\d]|[^\W\deEdD]")
"""A letter that is no exponent's."""


class CsvSource(Source):
    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    """The character between cells. Without it, the file shows which it is."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a file that does not settle it."""
    header: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The line that names the columns, for a file that does not settle it."""


class CsvRule(CsvSource, TableRule):
    until: str | None = None
    """Stops above the row whose first cell is this, such as "Total"."""


class CsvOptions(CsvSource, ParserOptions):
    read: dict[str, CsvRule] = Field(default_factory=dict)
    """A rule for each output, such as `read.peak = { column = "load", index = -1 }`."""


class CsvParser(FileParser[CsvRule]):
    """Read columns and cells from a CSV file, as simulators and spreadsheets save it."""

    Options = CsvOptions
    source = CsvSource

    def read_file(self, path: Path, rules: Mapping[str, CsvRule]) -> dict[str, Reading]:
        source = next(iter(rules.values()))
        is_bare = any(rule.column is None for rule in rules.values()) and _lacks_header(
            path, source
        )
        readings: dict[str, Reading] = {}
        for numbered in False, True:
            alike = {
                name: rule
                for name, rule in rules.items()
                if numbered == (is_bare if rule.column is None else isinstance(rule.column, int))
            }
            readings |= _read(path, alike, numbered) if alike else {}
        texts = _texts(path, source.encoding, {reading.line for reading in readings.values()})
        return {name: replace(one, text=texts[one.line]) for name, one in readings.items()}

    @classmethod
    def locate(cls, path: Path, value: str) -> list[Located]:
        """Give the steadiest rule for each cell that holds this number, best first."""
        return locate(cls, path, value)


def _opened(path: Path, source: CsvSource, **how: Any) -> Any:
    keys = ("separator", "decimal", "encoding", "header")
    return read_table(path, **{key: getattr(source, key) for key in keys}, **how)


def _read(path: Path, rules: Mapping[str, CsvRule], numbered: bool) -> dict[str, Reading]:
    source, names = next(iter(rules.values())), [str(x.column) for x in rules.values() if x.column]
    table = _opened(path, source, expected=names, numbered=numbered)
    if table.separator == " " and not numbered:
        _refuse_tagged_rows(path, source, table)
    parts = each_rule(rules, lambda rule: Rows(table, rule, rule.until, numbered))
    for item in classified(table, header_is_given=bool(source.header)):
        feed(parts, item)
    return each_rule(parts, Rows.result)


def _refuse_tagged_rows(path: Path, source: CsvSource, table: Any) -> None:
    """Notice rows that all start with a word that has no name, so that their cells are shifted."""
    rows = list(islice(table.rows(), 2))
    if len(rows) < 2 or rows[0][1][0] != rows[1][1][0] or not is_word(rows[0][1][0]):
        return
    *above, (line, row) = islice(read_lines(path, encoding=source.encoding), rows[0][0])
    ends = [word.end() for word in islice(re.finditer(r"\S+", row), 2)]
    for _, text in above:
        if text.split() == table.header and ends[0] < text.index(table.header[0]) < ends[-1]:
            advice = 'plugin = "text" reads cells by the names that they stand under.'
            raise RuleError(line, f"the rows start with a word that has no column. {advice}")


def _lacks_header(path: Path, source: CsvSource) -> bool:
    try:
        return not source.header and not any(map(_NAMES.search, _opened(path, source).names))
    except ValueError:
        return True


def _texts(path: Path, encoding: str | None, wanted: set[int | None]) -> dict[int | None, str]:
    """Fetch the lines that readings quote."""
    texts: dict[int | None, str] = {}
    for first, block in read_lines(path, blocks=True, encoding=encoding):
        lines = range(first, first + block.count("\n"))
        texts |= {n: block.split("\n")[n - first] for n in wanted if n and n in lines}
        if len(texts) == len(wanted):
            break
    return texts
