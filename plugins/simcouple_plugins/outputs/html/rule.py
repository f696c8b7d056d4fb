"""An `html` rule."""

from typing import Annotated

from pydantic import Field, StrictFloat, StrictInt, StrictStr

from simcouple_plugins.outputs.parts.markup import MarkupSource
from simcouple_plugins.outputs.parts.occurrences import Occurrence
from simcouple_plugins.outputs.parts.selection import TableRule

Title = Annotated[StrictStr, Field(pattern=r"\S")]
Key = StrictStr | StrictInt | StrictFloat


class HtmlRule(MarkupSource, TableRule):
    table: Title | Annotated[tuple[Title, ...], Field(min_length=1)] | None = None
    """The table's caption, its `id` or the heading above it, in which `*` stands for any text.
    A list leads to it through the headings of its sections."""
    occurrence: Occurrence = None
    """Which table counts: "first", "last", "all" or a number. Without it, all must agree."""
    row: Key | Annotated[tuple[Key, ...], Field(min_length=1)] | None = None  # type: ignore[assignment]
    """Picks the row whose first cell is this name or number. A list gives its first few cells."""
    header: Annotated[StrictInt, Field(ge=0, le=100)] | None = None
    """How many rows name the columns, for a table that does not show it."""
    until: str | None = None
    """Stops above the row whose first cell is this, such as "Total"."""

    @property
    def labels(self) -> tuple[str, ...]:
        """The titles that lead to the table."""
        return (self.table,) if isinstance(self.table, str) else self.table or ()
