"""The `html` plugin."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import Field

from simcouple import Reading
from simcouple_plugins.outputs.html.locator import candidates
from simcouple_plugins.outputs.html.lookup import Report
from simcouple_plugins.outputs.html.rule import HtmlRule
from simcouple_plugins.outputs.parts.file_parser import FileParser, ParserOptions, each_rule
from simcouple_plugins.outputs.parts.locating.candidates import Located, best_rules
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.markup import MarkupSource
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.signatures import markup_format


class HtmlOptions(MarkupSource, ParserOptions):
    read: dict[str, HtmlRule] = Field(default_factory=dict)
    """A rule for each output, such as `read.gas = { table = "End Uses", column = "Gas" }`."""


class HtmlParser(FileParser[HtmlRule]):
    """Read columns and cells from the tables of an HTML report, by their titles."""

    Options = HtmlOptions
    source = MarkupSource

    def read_file(self, path: Path, rules: Mapping[str, HtmlRule]) -> dict[str, Reading]:
        return each_rule(rules, Report(path, next(iter(rules.values())).encoding).read)

    @classmethod
    def locate(cls, path: Path, value: str) -> list[Located]:
        """Give the steadiest rule for each cell that holds this number, best first."""
        if markup_format(path) != "html":
            return []
        try:
            report = Report(path, None)
            found = candidates(report, Target(value))
            return best_rules(path, found, lambda rule: report.read(HtmlRule(**rule)))
        except (RuleError, ValueError):
            return []
