"""An `xml` rule."""

from typing import Annotated, Self

from pydantic import Field, StrictInt, field_validator, model_validator

from simcouple_plugins.outputs.parts.markup import MarkupSource
from simcouple_plugins.outputs.parts.occurrences import Occurrence
from simcouple_plugins.outputs.parts.rules import Rule
from simcouple_plugins.outputs.xml.paths import column_path, stages


class XmlRule(MarkupSource, Rule):
    path: str
    """An XPath, such as `step[last()]/energy` or `part[@name='hull']/@mass`. It may start anywhere
    in the document, and needs no namespaces."""
    occurrence: Occurrence = None
    """Which match counts: "first", "last", "all" or a number. Without it, all must agree."""
    index: StrictInt | None = None
    """Picks one of the numbers in a text, as in Python: 0 is the first and -1 the last."""
    columns: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Reads a table with a row for each match, from these attributes or elements within it."""

    @field_validator("path")
    @classmethod
    def _is_path(cls, path: str) -> str:
        stages(path)
        return path

    @model_validator(mode="after")
    def _columns_are_paths(self) -> Self:
        for column in self.columns or ():
            column_path(column)
        if self.columns and self.index is not None:
            raise ValueError("`index` picks a number in a text. Pick a row with `occurrence`")
        return self
