"""The `text` plugin: one pass over a file for all its rules."""

from collections.abc import Iterable, Mapping
from functools import cache, partial
from itertools import chain
from pathlib import Path

from pydantic import Field

from simcouple import Reading, read_lines
from simcouple_plugins.outputs.parts.file_parser import FileParser, ParserOptions
from simcouple_plugins.outputs.parts.locating.candidates import Located
from simcouple_plugins.outputs.parts.occurrences import Outcome
from simcouple_plugins.outputs.parts.rules import RuleError, RuleErrors
from simcouple_plugins.outputs.text.after import AfterScan
from simcouple_plugins.outputs.text.cursor import Block, Scan
from simcouple_plugins.outputs.text.finder import MissingLabelError
from simcouple_plugins.outputs.text.longer_labels import scan_whole_label
from simcouple_plugins.outputs.text.nearest import PhraseIndex
from simcouple_plugins.outputs.text.rule import TextRule, TextSource
from simcouple_plugins.outputs.text.tables.scan import TableScan


class TextOptions(TextSource, ParserOptions):
    read: dict[str, TextRule] = Field(default_factory=dict)
    """A rule for each output, such as `read.mass = { after = "TOTAL MASS" }`."""


class TextParser(FileParser[TextRule]):
    """Read values after labels, and tables, from a report or a log."""

    Options = TextOptions
    source = TextSource

    def read_file(self, path: Path, rules: Mapping[str, TextRule]) -> dict[str, Reading]:
        encoding = next(iter(rules.values())).encoding
        scans = {name: _scan(rule) for name, rule in rules.items()}
        outcomes: dict[str, Outcome] = {}
        while scans:
            scans = _one_pass(scans, read_lines(path, blocks=True, encoding=encoding), outcomes)
        if faults := {n: x for n in rules if isinstance(x := outcomes[n], RuleError)}:
            _add_hints(faults.values(), path, encoding)
            raise RuleErrors(faults)
        return {name: x for name, x in outcomes.items() if isinstance(x, Reading)}

    @classmethod
    def locate(cls, path: Path, value: str) -> list[Located]:
        """Give the steadiest rule for each place that holds this number, best first."""
        from simcouple_plugins.outputs.text.locating.locator import locate

        return locate(cls, path, value)


def _scan(rule: TextRule) -> Scan[Reading]:
    if rule.regex:
        from simcouple_plugins.outputs.text.regex import scan_regex

        return scan_regex(rule)
    return scan_whole_label(TableScan if rule.table else AfterScan, rule)


def _one_pass(
    scans: dict[str, Scan[Reading]], blocks: Iterable[Block], outcomes: dict[str, Outcome]
) -> dict[str, Scan[Reading]]:
    """Send the file's blocks to each scan, and return the scans that ask for another pass."""
    again = {}
    for scan in scans.values():
        next(scan)
    for block in chain(blocks, [None]):
        for name, scan in list(scans.items()):
            try:
                if not scan.send(block):
                    continue
                again[name] = scan
            except StopIteration as finished:
                outcomes[name] = finished.value
            except RuleError as error:
                outcomes[name] = error
            del scans[name]
        if not scans:
            break
    return again


def _add_hints(faults: Iterable[RuleError], path: Path, encoding: str | None) -> None:
    phrases = cache(lambda: PhraseIndex(path, encoding))
    for fault in faults:
        if isinstance(fault, MissingLabelError):
            fault.hint = partial(lambda label: phrases().hint(label), fault.label)
