"""From a label to its value, where more than `=`, `:` or dots stands between them."""

import re
from collections.abc import Sequence

from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.tokens import is_placeholder, is_value
from simcouple_plugins.outputs.text.cursor import Place
from simcouple_plugins.outputs.text.fields import fields, spans
from simcouple_plugins.outputs.text.phrases import LONGEST_PHRASE, is_introduced
from simcouple_plugins.outputs.text.tables.alignment import overlap
from simcouple_plugins.outputs.text.tables.header import header_names

_DASHES = re.compile(r"(\s*+)(-{2,}+|[—─]++|(?>- ){3,}+-?)\s*+(?<=\s)(?:[=:]\s*+)?(?=\S)")
_APART = re.compile(r"\s\s+|[\t,;|│┃║]")
_DELIMITER = re.compile(r"[\t,;|│┃║]")
_PROSE = re.compile(
    r"(?i:\b(?:of|at|in|on|for|the|to|and|is|are|with|from)\b)|^\W*[A-Z][a-z]+(?: [a-z]{3,})+\W*$"
)


def past_dashes(label: Place, above: Sequence[str]) -> int | None:
    """Return the column behind a leader of dashes, as in `Frequencies --  61.25`.

    Dashes that stand apart from the label may be an empty cell, unless those of a line above
    reach from its label to the same column.
    """
    if not (dashes := _DASHES.match(label.text, label.column)):
        return None
    end = dashes.end(2)
    attached = (
        re.search(r"[^\s\d-] ?-{2,}$", line[:end]) for line in above if line[end:][:1] != "-"
    )
    is_attached = dashes[1] in ("", " ") or len(dashes[2]) > 7
    return dashes.end() if is_attached or any(attached) else None


def under_header(label: Place, start: int, row: Place) -> int | None:
    """If a label ends a header, return the column of its cell in the row below."""
    before = label.text[:start]
    if not before.strip(" \t\f#%!*|") or re.search("[=:]", before) or row.text[LONGEST_PHRASE:]:
        return None
    cells = list(fields(row.text))
    if len(cells) < 2 or not all(map(_is_cell, cells[1:])) or any(map(is_value, fields(before))):
        return None
    *phrases, own = (phrase.strip(" #%!") for phrase in _APART.split(before))
    phrases, places = list(filter(None, phrases)), spans(row.text, cells)
    under = [at for at in places if overlap(at, range(start - len(own), label.column))]
    is_first_taken = not is_value(cells[0]) or any(
        overlap(name, places[0]) for name in spans(before, phrases)
    )
    is_delimited = _DELIMITER.search(before) and _DELIMITER.search(row.text.strip())
    if is_delimited and len(phrases) + 1 == len(cells):
        return places[-1].start
    if phrases and is_first_taken and len(under) == 1:
        return under[0].start
    names = header_names(before.lstrip("#%! "))
    has_a_name_each = len(names) + 1 == len(cells) and not _PROSE.search(label.text)
    is_counted = len(phrases) > 1 or len(phrases) + 1 == len(cells)
    if (is_counted or has_a_name_each) and not is_introduced(label):
        fault = f"the label may be the last name of a header, above {len(cells)} fields."
        raise RuleError(label.line, f"{fault} Say which one with line = 1 and `field`.")
    return None


def _is_cell(token: str) -> bool:
    return is_value(token) or is_placeholder(token)
