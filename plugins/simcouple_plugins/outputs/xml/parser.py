"""The `xml` plugin."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import Field

from simcouple import Reading
from simcouple_plugins.outputs.parts.file_parser import FileParser, ParserOptions, each_rule
from simcouple_plugins.outputs.parts.locating.candidates import Located, best_rules
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.markup import MarkupSource
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.signatures import markup_format
from simcouple_plugins.outputs.xml.rule import XmlRule


class XmlOptions(MarkupSource, ParserOptions):
    read: dict[str, XmlRule] = Field(default_factory=dict)
    """A rule for each output, such as `read.mass = { path = "summary/mass" }`."""


class XmlParser(FileParser[XmlRule]):
    """Read elements and attributes from an XML file by their paths."""

    Options = XmlOptions
    source = MarkupSource

    def read_file(self, path: Path, rules: Mapping[str, XmlRule]) -> dict[str, Reading]:
        from simcouple_plugins.outputs.xml.document import Document
        from simcouple_plugins.outputs.xml.lookup import Lookup

        document = Document(path, next(iter(rules.values())).encoding)
        return each_rule(rules, lambda rule: Lookup(rule, document).read())

    @classmethod
    def locate(cls, path: Path, value: str) -> list[Located]:
        """Give the path of each place that holds this number, best first."""
        if markup_format(path) != "xml":
            return []
        from simcouple_plugins.outputs.xml.document import Document
        from simcouple_plugins.outputs.xml.locator import candidates
        from simcouple_plugins.outputs.xml.lookup import Lookup

        try:
            document = Document(path, None)
        except (RuleError, ValueError):
            return []
        found = candidates(document, Target(value))
        return best_rules(path, found, lambda x: Lookup(XmlRule(**x), document).read())
