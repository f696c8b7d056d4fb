"""Looking past the line that ends a table, so that its first part never passes for all of it."""

from typing import NamedTuple

from simcouple_plugins.outputs.text.cursor import Place, Scan
from simcouple_plugins.outputs.text.labels import shape
from simcouple_plugins.outputs.text.phrases import has_page_number, is_message
from simcouple_plugins.outputs.text.tables.continuity import Series
from simcouple_plugins.outputs.text.tables.lines import TableLines
from simcouple_plugins.outputs.text.trail import Trail

MOST_LINES = 50


class Sequel(NamedTuple):
    """Where a table is taken up again."""

    line: int
    is_sure: bool
    """Only a page's banner or a message lies between. If not, it is the keys that go on."""
    has_label: bool = False


def find_sequel(
    end: Place, heading: Place, trail: Trail, lines: TableLines, series: Series
) -> Scan[Sequel | None]:
    """Read on from the table's end. The cursor is left where the search stopped."""
    past_titles = lines.holds_value(end.text)
    is_new_page = has_label = has_title = has_blank = False
    place: Place | None = end
    while place and place.line < end.line + MOST_LINES:
        text = place.text
        if trail.label.pattern.search(text):
            is_repeat = text.split() == heading.text.split() or has_page_number(text)
            if has_label or not is_repeat or (has_title and not is_new_page):
                break
            has_label = True
        elif lines.starts_page(text) or is_message(text):
            is_new_page = True
        elif (
            is_new_page
            and not has_label
            and (past_titles or not has_title)
            and (lines.is_header(text) or lines.is_like_rows(text, series))
            and text.strip()
        ):
            return Sequel(place.line, is_sure=True)
        elif lines.is_like_rows(text, series):
            is_apart = has_title and has_blank and not has_label
            goes_on = series.is_carried_on_by(lines.key(text), closely=not has_label)
            return Sequel(place.line, False, has_label) if goes_on and not is_apart else None
        elif _opens_other_section(text, trail) or (lines.is_other_header(text) and not has_label):
            break
        has_title |= any(map(str.isalnum, text)) and not (
            lines.starts_page(text) or is_message(text)
        )
        has_blank |= not text.strip()
        place = yield from trail.cursor.next_line()
        place = place and lines.as_printed(place)
    return None


def _opens_other_section(text: str, trail: Trail) -> bool:
    """Tell LOAD CASE 2 from the LOAD CASE 1 that the rule names, which each page may repeat."""
    pairs = zip(trail.headings, trail.sections, strict=False)
    return any(shape(at.text) == shape(text) and not x.pattern.search(text) for at, x in pairs)
