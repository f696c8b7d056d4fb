"""What a cell of a user's table holds."""

import re
from typing import Literal

from simcouple.files.dates import is_date
from simcouple.files.decimals import holds_number
from simcouple.files.sheet_xml import UNCOMPUTED

Kind = Literal["gap", "number", "date", "text"]

_GAP = re.compile(
    r"|[-–—−.?_]+|--:--|<na>|\\n|#?n[./ ]?[adv]\.?|[+-]?nan|nat|n\.?[mr]\.?|k\.? ?a\.?"
    r"|null|none|nil|missing|no[ _]?(?:data|value)|not (?:available|measured|recorded)",
    re.IGNORECASE,
)
_ERROR = re.compile(r"#(?:[a-z/0]+!|name\?)", re.IGNORECASE)


def is_gap(cell: str) -> bool:
    """Tell whether a cell is empty, or says in a usual way that it has no value."""
    return bool(_GAP.fullmatch(cell))


def is_error(cell: str) -> bool:
    """Tell whether a cell holds a spreadsheet's error, such as #DIV/0!."""
    return bool(_ERROR.fullmatch(cell))


def kind_of(cell: str) -> Kind:
    """Tell what a cell holds."""
    if is_gap(cell):
        return "gap"
    if is_date(cell):
        return "date"
    return "number" if cell == UNCOMPUTED or holds_number(cell) else "text"
