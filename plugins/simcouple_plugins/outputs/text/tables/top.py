"""From a table's label, past headers, rules, units and messages, to its first row."""

from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.tokens import is_number
from simcouple_plugins.outputs.text.cursor import Place, Scan
from simcouple_plugins.outputs.text.fields import PLAIN_ROW, fields
from simcouple_plugins.outputs.text.phrases import has_page_number, is_message, says_nothing_follows
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.tables.alignment import SPACED
from simcouple_plugins.outputs.text.tables.checks import LETTER, RowChecks
from simcouple_plugins.outputs.text.tables.lines import TableLines, ends_alike, is_stars
from simcouple_plugins.outputs.text.units import is_units, without_scales

MOST_HEADER_LINES = 50

_HEADER_ADVICE = "If that is its header, make it the label."


def first_row(rule: TextRule, lines: TableLines, checks: RowChecks) -> Scan[Place]:
    """Move to it, but never as far as the next table."""
    is_named, is_past_header = not (rule.columns or isinstance(rule.column, int)), False
    stars: Place | None = None
    while (place := (yield from lines.next())) and not lines.ends(place.text):
        text = place.text
        if not text.strip():
            is_past_header, stars = is_named, None
        elif is_stars(text) and len(text.split()) != lines.grid.width:
            stars, lines.rule = place, text
        elif rule.until and has_page_number(text):
            is_named = is_past_header = False
        elif lines.holds_value(without_scales(text)):
            if not (yield from _is_prose(place, rule, lines, checks)):
                return _unless_overflowed(stars, place)
        elif LETTER.search(text) and not is_message(text):
            checks.above.append(place)
            if is_units(text):
                continue
            if says_nothing_follows(text) or len(lines.headers) > MOST_HEADER_LINES:
                break
            if is_past_header:
                fault = f"the table has no rows above the heading on line {place.line}."
                raise RuleError(lines.heading.line, f"{fault} {_HEADER_ADVICE}")
            is_named, stars = is_named or lines.grid.is_named_by(text), None
            lines.headers.append(text)
    raise RuleError(lines.heading.line, "the table has no rows.")


def _is_prose(place: Place, rule: TextRule, lines: TableLines, checks: RowChecks) -> Scan[bool]:
    """Tell a message with a number in it from a first row, if need be by the line below."""
    text, cells, width = place.text, list(fields(place.text)), lines.grid.width
    if not cells or is_number(cells[0]) or rule.row == cells[0]:
        return False
    is_like_row = all(map(is_number, cells[1:]))
    if is_message(text) and not is_like_row:
        return True
    is_marked = is_message(text) or text.split()[0].endswith(":")
    if not is_marked and (is_like_row or len(cells) == width or SPACED.search(text)):
        return False
    below = yield from lines.peek()
    is_above_row = bool(PLAIN_ROW.fullmatch(below)) and len(below.split()) == width
    if is_above_row and not is_marked:
        checks.warn("aside", place, "is taken for a message, and passed over.")
    return is_above_row


def _unless_overflowed(stars: Place | None, row: Place) -> Place:
    """Take asterisks for a rule, unless the row's first field is a real that could overflow too."""
    if stars and ends_alike(stars.text, row.text) and "." in row.text.split()[0]:
        fault = f'"{stars.text.strip():.60}" may be a row whose numbers overflowed their fields.'
        raise RuleError(stars.line, fault)
    return row
