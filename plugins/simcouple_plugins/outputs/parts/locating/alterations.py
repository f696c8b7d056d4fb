"""Copies of a file, altered as another run might: in its numbers, widths, rows and steps."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from simcouple import parse_number
from simcouple_plugins.outputs.parts.locating.excerpts import NUMBER, Excerpt, form

STEP = re.compile(
    r"((?<![a-z])(?:it|itn|iter\w*|n?step|n?cycle|epoch|inc(?:rement)?|time|t|zeit|gen\w*)(?![a-z])"
    r"[\s.=:#]*(?:no\b[\s.=:]*)?)(\d+)",
    re.IGNORECASE,
)
"""The number of a history's step, behind the word that says so."""

_DECIMALS = re.compile(r"(?<=[\s,;|=:(\[-])(\d*+\.\d*)(\d)(?![\d.])")
_LAST_DIGIT = re.compile(r"^([^EeDd]*)(\d)")
_FIRST_INTEGER = re.compile(r"^(\W*)(\d+)")
_FIELD = re.compile(r"[^\s,;|=:]+")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_GAP = re.compile(r"\S\s\s+\S|^\s\s")


class Copy(NamedTuple):
    """An altered file, and the number that a rule must read from it."""

    lines: Sequence[str]
    value: float


@dataclass(frozen=True)
class Site:
    """Where in an excerpt the wanted number stands."""

    excerpt: Excerpt
    span: range
    period: int = 0
    """If it is a history's last value: how many lines a step takes."""
    decimal: str = "."

    @property
    def token(self) -> str:
        return self.excerpt.text[self.span.start : self.span.stop]

    def copies(self) -> Iterator[Copy]:
        """Yield the altered copies. In each, every other real has changed too."""
        site = self._with_other_numbers()
        if site is None:
            return
        lines, at, value = site.excerpt.lines, site.excerpt.at, site._value(site.token)
        above, text, below = lines[:at], lines[at], lines[at + 1 :]
        yield Copy(lines, value)
        for token in _other_sign(site.token), _wider(site.token):
            if token and (line := site._printed(token)):
                yield Copy([*above, line, *below], site._value(token))
        for line in site._with_other_blanks():
            yield Copy([*above, line, *below], value)
        for up, down in site._with_other_rows():
            yield Copy([*up, text, *down], value)
        if self.period:
            step = [*lines[at - self.period + 1 : at], text]
            yield Copy([*above, self.excerpt.text, *map(_next_step, step), *below], value)

    def _value(self, token: str) -> float:
        return parse_number(token.replace(",", ".") if self.decimal == "," else token)

    def _with_other_numbers(self) -> "Site | None":
        """Change each real's last digit, but not that of a row's key. Equal numbers then differ."""
        token = _LAST_DIGIT.sub(lambda m: m[1] + str(int(m[2]) % 9 + 1), self.token)
        try:
            self._value(token)
        except ValueError:  # It has a unit, or marks between its thousands.
            return None
        lines = [_changed(line, n) for n, line in enumerate(self.excerpt.lines)]
        text = lines[self.excerpt.at]
        lines[self.excerpt.at] = text[: self.span.start] + token + text[self.span.stop :]
        return replace(self, excerpt=Excerpt(lines, self.excerpt.at))

    def _printed(self, token: str) -> str | None:
        """Put a number in the value's place. In columns it grows leftwards, if there is room."""
        text, start, stop = self.excerpt.text, self.span.start, self.span.stop
        before, width = text[:start], len(token) - len(self.span)
        if not _GAP.search(text):
            return None if before[-1:].isalnum() else before + token + text[stop:]
        room = len(before) - len(before.rstrip(" ")) - (token[0] != "-")
        if width > room:
            return None
        return before[: start - width].ljust(start - width) + token + text[stop:]

    def _with_other_blanks(self) -> Iterator[str]:
        """Fill the blank cells of a table's row, and then blank the cell before the value."""
        text, lines, at = self.excerpt.text, self.excerpt.lines, self.excerpt.at
        cells = list(_FIELD.finditer(text))
        if 2 * len(NUMBER.findall(text)) <= len(cells) or not _GAP.search(text):
            return
        for line in reversed(lines[max(0, at - 4) : at]):
            if (filled := _filled(text, cells, list(_PHRASE.finditer(line)))) == text:
                continue
            yield filled
            for cell in [cell for cell in cells[1:] if cell.end() <= self.span.start][-1:]:
                yield text[: cell.start()] + " " * len(cell[0]) + text[cell.end() :]
            return

    def _with_other_rows(self) -> Iterator[tuple[Sequence[str], Sequence[str]]]:
        """Yield the lines above and below, with a row like the value's added or taken away.

        A row with no name of its own is known by its place, so only its far side changes.
        """
        lines, at, text = self.excerpt.lines, self.excerpt.at, self.excerpt.text
        above, below = lines[:at], lines[at + 1 :]
        before = [line for line in above[-1:] if _kinds(line) == _kinds(text)]
        after = [line for line in below[:1] if _kinds(line) == _kinds(text)]
        if not (others := before + after):
            return
        is_named = all(_name(line) != _name(text) for line in others)
        if is_named or not after:
            yield [*above, others[0]], below
            if before and _kinds("".join(above[-2:-1])) == _kinds(text):
                yield above[:-1], below
        if (is_named or not before) and not self.period:
            yield above, [others[-1], *below]


def _filled(row: str, cells: Sequence[re.Match[str]], names: Sequence[re.Match[str]]) -> str:
    """Put a number under each name within a row that is the nearest to none of its cells."""
    if len(names) <= len(cells):
        return row
    taken = {min(names, key=lambda name: abs(sum(name.span()) - sum(x.span()))) for x in cells}
    for end in (name.end() for name in names if name not in taken):
        if cells[0].end() < end < cells[-1].start() and not row[end - 4 : end + 1].strip():
            row = f"{row[: end - 3]}1.5{row[end:]}"
    return row


def _changed(line: str, seed: int) -> str:
    start = len(line) - len(line.lstrip(" \t+-")) + 1
    key, rest = line[:start], line[start:]
    return key + _DECIMALS.sub(lambda m: f"{m[1]}{(int(m[2]) + 2 + seed % 7) % 10}", rest)


def _other_sign(token: str) -> str:
    return token[1:] if token[0] == "-" else f"-{token.removeprefix('+')}"


def _wider(token: str) -> str | None:
    return re.sub(r"^[+-]?", r"\g<0>98", token) if token.lstrip("+-")[:1].isdigit() else None


def _next_step(line: str) -> str:
    """Count a step's number up, in its heading or at the start of its row."""

    def later(match: re.Match[str]) -> str:
        count = str(int(match[2]) + 1).zfill(len(match[2]))
        grown = len(count) > len(match[2]) and match[1].endswith("  ")
        return (match[1][:-1] if grown else match[1]) + count

    return STEP.sub(later, line) if STEP.search(line) else _FIRST_INTEGER.sub(later, line)


def _kinds(line: str) -> list[bool]:
    """Tell which fields are numbers. A line with none is like no other."""
    kinds = [bool(NUMBER.fullmatch(field)) for field in _FIELD.findall(line)]
    return kinds if any(kinds) else []


def _name(line: str) -> tuple[str, str]:
    """Return what tells a row from its neighbours: its words, and a whole number before them."""
    numbers = NUMBER.findall(line)
    is_keyed = len(numbers) > 1 and numbers[0].isdigit()
    return form(line), numbers[0] if is_keyed else ""
