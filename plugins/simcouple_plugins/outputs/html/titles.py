"""Which tables a title names: those right under it, and only within its own section."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from simcouple import suggest
from simcouple_plugins.outputs.html.page import BOLD, PLAIN, Passage, Table
from simcouple_plugins.outputs.parts.rules import RuleError

Page = Sequence[Passage | Table]

NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d+)*(?:[eE][+-]?\d+)?")

_NUMBERING = re.compile(r"^(?:(?i:table|tab\.)\s*[\w.-]*\d[.:]?|\d+(?:\.\d+)*\.?)\s+(?:[-–—]\s+)?")
_UNIT = re.compile(r"\s*(?:\[[^\]]{,200}\]|\([^)]{,200}\)|\{[^}]{,200}\})$")


def without_unit(name: str) -> str:
    """Drop the brackets that end a name, as in `Total Energy [GJ]`."""
    return _UNIT.sub("", name)


def titled(page: Page, labels: Sequence[str]) -> list[Table | RuleError]:
    """Return the tables under the last label, within the sections that the others head.

    A title that has no table gives an error in its place, so that no other is taken for it.
    """
    if not labels:
        return [item for item in page if isinstance(item, Table) and item.rows]
    found: list[Table | RuleError] = []
    others: list[Table | RuleError] = []
    (label, *inner), reach = labels, 0
    key = _key_of_label(page, inner[0]) if inner else ""
    for at in _places(page, label):
        if isinstance(item := page[at], Table) and item.rows:
            found += [] if inner else [item]
        elif at >= reach:
            part = section(page, at)
            if tables := titled(part, inner) if inner else list(_right_under(item, part)):
                found += tables
            elif not _is_for_another(part, key):
                found.append(_no_table(item, label, inner, part))
            elif not others:
                others.append(_no_table(item, label, inner, part))
            reach = at + 1 + len(part) if inner else 0
    # A heading and a caption may both name one table.
    return list({id(one): one for one in found}.values()) or others


def not_found(page: Page, label: str) -> str:
    """End a sentence about a title that is not there."""
    known = {name for item in page for name in _names(item) if len(name) < 200}
    longer = sorted((name for name in known if label.casefold() in name.casefold()), key=len)
    if longer:
        return f'no title "{label}". A title counts whole, as "{longer[0]}" does, or give it a *.'
    return f'no title "{label}".{suggest(label, known)}'


def section(page: Page, at: int) -> Page:
    """Return what follows a heading, up to the next one of its kind."""
    start = page[at]
    for end in range(at + 1, len(page)):
        if isinstance(start, Passage) and isinstance(x := page[end], Passage) and _ends(start, x):
            return page[at + 1 : end]
    return page[at + 1 :]


def own_titles(table: Table) -> list[str]:
    """Return a table's caption and `id`, and the text of a first row that is one wide cell."""
    first = table.rows[0] if len(table.rows) > 1 else []
    has_title_row = len(first) == 1 and len(table.rows[1]) > 1
    texts = [*reversed(table.titles), *([first[0].text] if has_title_row else [])]
    return [" ".join(text.split()) for text in texts if text.strip()]


def key_of(passage: Passage) -> str:
    """Return the `Report` of `Report: Envelope`, and nothing for a passage of another form."""
    key, _, rest = passage.text.partition(": ")
    return key if rest.strip() and passage.rank >= BOLD else ""


def _ends(start: Passage, other: Passage) -> bool:
    if start.rank < BOLD:
        return other.rank <= start.rank
    if key_of(start) and key_of(other) == key_of(start):
        return True
    is_sibling = NUMBER.sub("#", other.text) == NUMBER.sub("#", start.text)
    return is_sibling or other.rank < BOLD


def _right_under(title: Passage | Table, part: Page) -> Iterator[Table]:
    """Yield the tables that follow a title. If subheadings come first, all of theirs are its."""
    has_begun = has_subheadings = False
    for item in part:
        if isinstance(item, Table):
            if item.rows:
                has_begun = True
                yield item
        elif isinstance(title, Passage) and _is_next_title(title, item):
            return
        elif not has_begun:
            has_subheadings = has_subheadings or item.rank <= BOLD
        elif not has_subheadings:
            return


def _is_next_title(title: Passage, other: Passage) -> bool:
    if title.rank < BOLD or key_of(title):
        return False
    return other.rank <= BOLD or (title.rank == PLAIN and not other.text.endswith("."))


def _no_table(item: Passage | Table, label: str, inner: Sequence[str], part: Page) -> RuleError:
    if inner:
        return RuleError(item.line, f'the section "{label}" has {not_found(part, inner[0])}')
    following = next((x.text for x in part if isinstance(x, Passage)), None)
    advice = f' If "{following:.60}" belongs to it, list both titles.' if following else ""
    return RuleError(item.line, f'no table stands right under "{label}".{advice}')


def _places(page: Page, label: str) -> Iterator[int]:
    wanted = _pattern(label).fullmatch
    return (at for at, item in enumerate(page) if any(map(wanted, _names(item))))


def _key_of_label(page: Page, label: str) -> str:
    first = next((page[at] for at in _places(page, label)), None)
    return key_of(first) if isinstance(first, Passage) else ""


def _is_for_another(part: Page, key: str) -> bool:
    """Tell a report that is repeated "For:" another zone from one that lacks its table."""
    return bool(key) and any(isinstance(x, Passage) and key_of(x) == key for x in part)


def _names(item: Passage | Table) -> Iterator[str]:
    for text in own_titles(item) if isinstance(item, Table) else [item.text]:
        yield from _spellings(text)


@lru_cache(maxsize=4096)
def _spellings(title: str) -> frozenset[str]:
    """Return the ways to name a title: whole, or without its number, its unit or a colon's side."""
    before, _, after = title.removesuffix(":").partition(": ")
    names = {title, _NUMBERING.sub("", title), before.strip(), after.strip()}
    return frozenset({*names, *map(without_unit, names)} - {""})


def _pattern(label: str) -> re.Pattern[str]:
    pieces = " ".join(label.split()).split("*")
    return re.compile(".*".join(map(re.escape, pieces)), re.IGNORECASE)
