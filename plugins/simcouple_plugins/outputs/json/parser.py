"""The `json` plugin."""

import re
from collections.abc import Mapping
from pathlib import Path

from pydantic import Field, field_validator

from simcouple import Reading
from simcouple_plugins.outputs.json.document import load
from simcouple_plugins.outputs.json.locator import candidates
from simcouple_plugins.outputs.json.lookup import Lookup
from simcouple_plugins.outputs.json.paths import steps
from simcouple_plugins.outputs.parts.file_parser import FileParser, ParserOptions, each_rule
from simcouple_plugins.outputs.parts.locating.candidates import Located, best_rules
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.rules import Rule, RuleError
from simcouple_plugins.outputs.parts.signatures import start_of


class JsonRule(Rule):
    path: str
    """Where the value is, as in `a.b[0]`. `[-1]` is the last item, `[*]` every item,
    `[name='hull']` the item with that field, and `["a.b"]` a key with such signs in it."""

    @field_validator("path")
    @classmethod
    def _is_path(cls, path: str) -> str:
        steps(path)
        return path


class JsonOptions(ParserOptions):
    read: dict[str, JsonRule] = Field(default_factory=dict)
    """A rule for each output, such as `read.mass = { path = "summary.mass" }`."""


class JsonParser(FileParser[JsonRule]):
    """Read values from a JSON file by their paths."""

    Options = JsonOptions

    def read_file(self, path: Path, rules: Mapping[str, JsonRule]) -> dict[str, Reading]:
        try:
            text = load(path, next(iter(rules.values())).encoding)
            return each_rule(rules, lambda rule: _read(rule, text))
        except RecursionError:
            raise RuleError(None, "the file is nested too deeply.") from None

    @classmethod
    def locate(cls, path: Path, value: str) -> list[Located]:
        """Give the path of each place that holds this number, best first."""
        target = Target(value)
        if not re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*(?:[\[{]|$)", start_of(path, 256)):
            return []
        try:
            text = load(path, None)
            found = candidates(text, target)
            return best_rules(path, found, lambda rule: _read(JsonRule(**rule), text))
        except (RuleError, ValueError, RecursionError):
            return []


def _read(rule: JsonRule, text: str) -> Reading:
    return Lookup(rule, text).read(steps(rule.path))
