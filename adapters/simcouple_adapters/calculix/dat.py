"""The blocks of a .dat file: each heading or banner, with the rows below it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from simcouple import parse_number
from simcouple_adapters.calculix.quantities import PRINTED

STEP, MODE, FREQUENCY = "STEP", "EIGENVALUENUMBER", "PARTICIPATIONFACTORSFORFREQUENCY"
"""Banners that hold a number, without the blanks between their letters."""
PARTS = ("REALPART", "IMAGINARYPART")

_HEADING = re.compile(r" ([a-z].*) time\s*(\S+)\s*")
_AFTER_QUANTITY = re.compile(r"\(| for ?(?:set|all|$)| and$")
_SPELLINGS = {quantity.replace(" ", ""): quantity for quantity in PRINTED}
"""Some builds lose a blank in a heading, or gain a few."""
_SET = re.compile(r"set ?(\S+) and$")
_BANNER = re.compile(r"\s*((?:[A-Z] +){3,}[A-Z])\b\s*(\S*).*")


@dataclass(frozen=True)
class Block:
    """A printed table, which has a time, or a banner, which has none."""

    quantity: str
    """The words that the heading begins with, or the banner's letters."""
    line: int
    header: list[str] = field(default_factory=list)
    """The heading without its time, or the lines of text below the banner."""
    set: str = ""
    time: float | None = None
    number: float = 0
    """The step, mode or frequency that the banner names."""
    rows: list[tuple[int, str]] = field(default_factory=list)
    """Each with its line's number."""


def blocks(lines: Iterable[tuple[int, str]]) -> list[Block]:
    """Return every block. `ValueError` begins with the number of a line whose time is spoilt."""
    found: list[Block] = []
    current: Block | None = None
    for number, line in lines:
        if not line.strip():
            continue
        if opened := _opened_by(line, number):
            found.append(current := opened)
        elif current and _is_row(current, number, line):
            current.rows.append((number, line))
        elif current and current.time is None and not current.rows:
            current.header.append(line)
        else:
            current = None
    return found


def _opened_by(line: str, number: int) -> Block | None:
    if heading := _HEADING.fullmatch(line):
        words, name = _AFTER_QUANTITY.split(heading[1])[0].strip(), _SET.search(heading[1])
        quantity = _SPELLINGS.get(words.replace(" ", ""), words)
        time = _number(heading[2], number)
        return Block(quantity, number, [heading[1]], name[1] if name else "", time)
    if banner := _BANNER.fullmatch(line):
        letters = banner[1].replace(" ", "")
        named = _number(banner[2], number) if letters in (STEP, MODE, FREQUENCY) else 0
        return Block(letters, number, number=named)
    return None


def _number(text: str, line: int) -> float:
    try:
        return parse_number(text)
    except ValueError as error:
        raise ValueError(f"{line}: {error}") from None


def _is_row(block: Block, number: int, line: str) -> bool:
    """Tell a row, even a spoilt one, from other text, which follows a blank line."""
    if block.rows and block.rows[-1][0] == number - 1:
        return not line.startswith("TOTAL")  # The sum below the effective masses.
    first = line.split()[0]
    return first[0] in "+-*0123456789" or first.lower() in ("nan", "infinity")
