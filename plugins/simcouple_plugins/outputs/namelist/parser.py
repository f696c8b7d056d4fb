"""The `namelist` plugin."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import Field

from simcouple import Reading, read_lines
from simcouple_plugins.outputs.namelist.assignments import Assignments, NamelistRule
from simcouple_plugins.outputs.namelist.locator import candidates
from simcouple_plugins.outputs.namelist.syntax import items
from simcouple_plugins.outputs.parts.file_parser import FileParser, ParserOptions, each_rule, feed
from simcouple_plugins.outputs.parts.locating.candidates import Located, best_rules
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.rules import RuleError

_MOST_SUGGESTED = 1000


class NamelistOptions(ParserOptions):
    read: dict[str, NamelistRule] = Field(default_factory=dict)
    """A rule for each output, such as `read.gap = { name = "gap" }`."""


class NamelistParser(FileParser[NamelistRule]):
    """Read variables from a Fortran namelist."""

    Options = NamelistOptions

    def read_file(self, path: Path, rules: Mapping[str, NamelistRule]) -> dict[str, Reading]:
        return _read(path, rules)

    @classmethod
    def locate(cls, path: Path, value: str) -> list[Located]:
        """Give the steadiest rule for each variable that holds this number, best first."""
        found = candidates(path, Target(value))
        try:
            return best_rules(path, found, lambda x: _read(path, {"x": NamelistRule(**x)})["x"])
        except (RuleError, ValueError):
            return []


def _read(path: Path, rules: Mapping[str, NamelistRule]) -> dict[str, Reading]:
    variables = each_rule(rules, Assignments)
    known: set[str] = set()
    for item in items(read_lines(path, encoding=next(iter(rules.values())).encoding)):
        if item.kind == "name" and len(known) < _MOST_SUGGESTED:
            known.add(item.token)
        feed(variables, item)
    return each_rule(variables, lambda variable: variable.result(known))
