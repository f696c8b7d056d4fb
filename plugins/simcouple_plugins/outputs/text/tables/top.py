"""From a table's label, past headers, rules, units and messages, to its first row."""

import re

from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.tokens import is_number, is_word
from simcouple_plugins.outputs.text.cursor import Place, Scan
from simcouple_plugins.outputs.text.fields import PLAIN_ROW, fields
from simcouple_plugins.outputs.text.phrases import has_page_number, is_message, says_nothing_follows
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.tables.alignment import SPACED, Alignment, Cell, cells_of
from simcouple_plugins.outputs.text.tables.checks import LETTER, RowChecks
from simcouple_plugins.outputs.text.tables.header import GAP, placed_words
from simcouple_plugins.outputs.text.tables.lines import TableLines, ends_alike, is_stars
from simcouple_plugins.outputs.text.units import is_units, without_scales

MOST_HEADER_LINES = 50

_HEADER_ADVICE = "If that is its header, make it the label."
_STATEMENT = re.compile(r"[^\d:=]+[:=]\s")
_FEWEST_NAMES = 3
"""With so many names set apart, a line is likelier a header than a title."""


def first_row(rule: TextRule, lines: TableLines, checks: RowChecks) -> Scan[Place]:
    """Move to it, but never as far as the next table."""
    is_named, is_past_header = not (rule.columns or isinstance(rule.column, int)), False
    stars: Place | None = None
    last_blank = 0
    while (place := (yield from lines.next())) and not lines.ends(place.text):
        text = place.text
        if not text.strip():
            is_past_header, stars, last_blank = is_named, None, place.line
        elif is_stars(text) and len(text.split()) != lines.grid.width:
            stars, lines.rule = place, text
        elif rule.until and has_page_number(text):
            is_named = is_past_header = False
        elif lines.holds_value(without_scales(text)):
            if not (yield from _is_prose(place, rule, lines, checks)):
                yield from _check_not_a_sentence(place, last_blank, rule, lines, checks)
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
            if not is_named:
                _check_not_another_table(place, last_blank, lines, checks)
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


def _check_not_a_sentence(
    first: Place, last_blank: int, rule: TextRule, lines: TableLines, checks: RowChecks
) -> Scan[None]:
    """Notice when a table is empty, and a line such as `RUN TIME: 10 s` passes for its one row."""
    cells = list(fields(first.text))
    if rule.row is not None or rule.widths or not cells or not is_word(cells[0]):
        return
    if not ("=" in first.text or any(map(is_word, cells[1:]))):
        return
    headers = [words for x in (lines.heading, *checks.above) if (words := placed_words(x.text))]
    if not headers or any(_stands_under(x, cells_of(first.text, cells)) for x in headers):
        return
    if len(list(fields((yield from lines.peek())))) == len(cells):
        return
    if last_blank == first.line - 1 and _STATEMENT.match(first.text):
        fault = f'line {first.line}, "{first.text.strip():.80}", does not stand under its header.'
        raise RuleError(lines.heading.line, f"the table has no rows: {fault}")
    checks.warn("sentence", first, "is read as a row, but does not stand under the header.")


def _stands_under(names: list[Cell], row: list[Cell]) -> bool:
    """Tell whether a row has a cell under each name, or one that ends right under a name."""
    found = Alignment.under(names, row)
    return bool(found and (all(found.first_cells) or any(x.is_flush for x in found.columns[1:])))


def _check_not_another_table(
    place: Place, last_blank: int, lines: TableLines, checks: RowChecks
) -> None:
    """Warn of words below what seems a whole header, where the rule takes no names from it."""
    for above in lines.heading, *checks.above:
        names = GAP.split(above.text.strip(" \t\f*-=#"))
        if above.line < last_blank and _are_names(names):
            fault = f"may head another table, if the one on line {above.line} has no rows."
            checks.warn("other", place, f"{fault} {_HEADER_ADVICE}")


def _are_names(phrases: list[str]) -> bool:
    """Tell a header's names from a title in spaced letters, or with a date or a page number."""
    is_spaced_title = all(len(word) == 1 for word in phrases[0].split()) and " " in phrases[0]
    has_number = any(is_number(word) for phrase in phrases for word in phrase.split())
    return len(phrases) >= _FEWEST_NAMES and not (is_spaced_title or has_number)


def _unless_overflowed(stars: Place | None, row: Place) -> Place:
    """Take asterisks for a rule, unless the row's first field is a real that could overflow too."""
    if stars and ends_alike(stars.text, row.text) and "." in row.text.split()[0]:
        fault = f'"{stars.text.strip():.60}" may be a row whose numbers overflowed their fields.'
        raise RuleError(stars.line, fault)
    return row
