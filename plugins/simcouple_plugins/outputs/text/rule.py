"""The keys of a `text` rule, and which of them go together."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictInt, field_validator, model_validator

from simcouple import suggest
from simcouple_plugins.outputs.parts.occurrences import Occurrence
from simcouple_plugins.outputs.parts.rules import MOST_VALUES, Source
from simcouple_plugins.outputs.parts.selection import TableRule
from simcouple_plugins.outputs.text.fields import with_decimal_points

if TYPE_CHECKING:
    from regex import Pattern

_KEYS_OF = {
    "after": ("line", "field", "chars", "count"),
    "table": ("columns", "widths", "until", "column", "row", "index"),
    "regex": (),
}


def _labels(given: Any) -> Any:
    labels = [given] if isinstance(given, str) else given
    if isinstance(labels, list | tuple) and not (labels and all(str(x).strip() for x in labels)):
        raise ValueError("a label may not be blank")
    return labels


def _count(given: Any) -> Any:
    if given == "all" or (type(given) is int and 0 < given <= MOST_VALUES):
        return given
    raise ValueError(f'should be "all" or a number from 1 to {MOST_VALUES:,}, not {given!r:.60}')


@lru_cache(maxsize=1024)
def compiled(pattern: str) -> "Pattern[str]":
    """Compile a rule's `regex`, or raise `ValueError` for one that can never give a value."""
    import regex

    try:
        expression = regex.compile(pattern)
    except (regex.error, RecursionError, OverflowError) as error:
        raise ValueError(f"this is not a regular expression: {error}") from None
    if not expression.groups:
        raise ValueError("put the value in (brackets): the first group is read")
    if "\n" in pattern or re.search(r"(?<![\\^])\\n(?![^\[]*\])", pattern):
        raise ValueError("a pattern sees one line at a time. Reach others with `after` and `line`")
    return expression


Labels = Annotated[tuple[str, ...], BeforeValidator(_labels)]
Positive = Annotated[StrictInt, Field(ge=1)]


class TextSource(Source):
    decimal: Literal[".", ","] = "."
    """The decimal mark."""


class TextRule(TextSource, TableRule):
    after: Labels | None = None
    """The label that the value follows. In a list, each label is the first after the one before."""
    line: Positive | None = None
    """Reads the n-th line that is not blank below the label."""
    field: Annotated[StrictInt, Field(le=MOST_VALUES)] | None = None
    """The n-th field on that line or after the label, from 1, or from the end if negative."""
    chars: tuple[Positive, Positive] | None = None
    """The first and last character column of the value, from 1."""
    count: Annotated[int | Literal["all"], BeforeValidator(_count)] | None = None
    """Reads a list of n numbers, over as many lines as it takes; "all" reads to the first word."""
    regex: str | None = None
    """A regular expression for one line, whose first group is the value."""
    table: Labels | None = None
    """The label on the line above a table's rows, or a list of labels that leads to it."""
    columns: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The names of the table's columns. Without it, the label's line names them."""
    widths: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None
    """The width of each column, for numbers that run together and cells that are blank."""
    until: Annotated[str, Field(pattern=r"\S")] | None = None
    """The label that ends a table, which is then read over blank lines and page breaks."""
    occurrence: Occurrence = None
    """Which match counts: "first", "last", "all" or a number. Without it, all must agree."""

    @field_validator("regex")
    @classmethod
    def _compiles(cls, pattern: str) -> str:
        compiled(pattern)
        return pattern

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        kinds = [kind for kind in _KEYS_OF if getattr(self, kind) is not None]
        if len(kinds) != 1:
            raise ValueError("give exactly one of `after`, `table` and `regex`")
        for kind, keys in _KEYS_OF.items():
            for key in keys:
                if kind != kinds[0] and getattr(self, key) is not None:
                    raise ValueError(f"`{key}` goes with `{kind}`, not with `{kinds[0]}`")
        return self

    @model_validator(mode="after")
    def _position_is_possible(self) -> Self:
        if self.field == 0:
            raise ValueError("`field` counts from 1, or from -1 for the last")
        if self.chars and self.chars[0] > self.chars[1]:
            raise ValueError("`chars` is the first column and then the last")
        if self.text and self.count:
            raise ValueError("`count` reads numbers, so it does not go with `text`")
        return self

    @model_validator(mode="after")
    def _columns_agree(self) -> Self:
        if not (names := self.columns):
            return self
        if len(set(names)) < len(names):
            raise ValueError("`columns` has a name twice")
        if self.widths and len(self.widths) != len(names):
            raise ValueError(f"`columns` has {len(names)} names and `widths` {len(self.widths)}")
        if isinstance(self.column, str) and self.column not in names:
            raise ValueError(f'`columns` has no "{self.column}".{suggest(self.column, names)}')
        return self

    def spelled(self, text: str) -> str:
        """Return a line with points as its decimal marks."""
        return with_decimal_points(text) if self.decimal == "," else text
