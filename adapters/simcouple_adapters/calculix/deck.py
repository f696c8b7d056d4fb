"""A deck as CalculiX reads it: cards, with the files that it includes."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from simcouple import parse_number, read_lines

FIELD_WIDTH = 20
"""CalculiX reads a real number with the format F20.0, and drops the rest of its field."""
TRUSS_TYPES = frozenset({"T2D2", "T3D2", "T3D3"})

_INCLUDE = re.compile(r'\s*\*\s*include\s*,\s*input\s*=\s*"?([^",]+)', re.IGNORECASE)
_PROVIDE = "List it in [input] copy, or in [adapter] generated if a command of the run makes it."


@dataclass(frozen=True)
class Line:
    """A line that is neither blank nor a comment."""

    file: Path
    number: int
    text: str

    @property
    def fields(self) -> list[str]:
        """Its fields. CalculiX ignores all blanks, and the case of letters."""
        return "".join(self.text.upper().split()).rstrip(",").split(",")


@dataclass(frozen=True)
class Card:
    """A keyword's line and the lines below it."""

    head: Line
    rows: list[Line] = field(default_factory=list)

    @property
    def keyword(self) -> str:
        """The keyword without its star and blanks, as in `SOLIDSECTION`."""
        return self.head.fields[0][1:]

    @property
    def options(self) -> dict[str, str]:
        """The parameters on the keyword's line."""
        return dict(field.partition("=")[::2] for field in self.head.fields[1:])


@dataclass(frozen=True)
class Deck:
    """The cards of one job, in order."""

    cards: list[Card]

    @classmethod
    def read(cls, path: Path, without: Collection[str] = ()) -> "Deck":
        """Read a deck, but for some included files. `ValueError` names one that is at fault."""
        cards: list[Card] = []
        for line in _lines(path, path.parent, {path.parent / name for name in without}, ()):
            if line.text.lstrip().startswith("*"):
                cards.append(Card(line))
            elif cards:
                cards[-1].rows.append(line)
        return cls(cards)

    def named(self, *keywords: str) -> list[Card]:
        """Return the cards of some keywords."""
        return [card for card in self.cards if card.keyword in keywords]

    def rows(self, keyword: str) -> Iterator[tuple[dict[str, str], list[str]]]:
        """Yield the fields of each line below a keyword, after that card's options."""
        for card in self.named(keyword):
            options = card.options
            yield from ((options, row.fields) for row in card.rows)

    def steps(self) -> list["Deck"]:
        """Return the cards of each step."""
        steps: list[Deck] = []
        for card in self.cards:
            if card.keyword == "STEP":
                steps.append(Deck([]))
            if steps:
                steps[-1].cards.append(card)
        return steps

    def nodes(self) -> dict[int, list[float]]:
        """Return the three coordinates of each node."""
        return {
            int(fields[0]): [parse_number(text or "0") for text in [*fields[1:], "", "", ""][:3]]
            for _, fields in self.rows("NODE")
        }

    def bars(self) -> dict[int, tuple[int, int]]:
        """Return the end nodes of each truss element."""
        return {
            int(fields[0]): (int(fields[1]), int(fields[-1]))
            for options, fields in self.rows("ELEMENT")
            if options.get("TYPE") in TRUSS_TYPES
        }

    def network_nodes(self) -> set[int]:
        """Return the nodes of fluid networks, whose "displacements" are flows and pressures."""
        cards = (card for card in self.named("ELEMENT") if card.options.get("TYPE") == "D")
        return {int(text) for card in cards for row in card.rows for text in row.fields[1:] if text}


def _lines(
    path: Path, folder: Path, without: Collection[Path], parents: tuple[Path, ...]
) -> Iterator[Line]:
    for number, text in read_lines(path):
        if include := _INCLUDE.match(text):
            included = folder / include[1].strip()
            place = f'{path.name}:{number}: the included file "{include[1].strip()}"'
            if included in without:
                continue
            if not included.is_file():
                raise ValueError(f"{place} is not in the run's folder. {_PROVIDE}")
            if included.resolve() in parents:
                raise ValueError(f"{place} includes itself.")
            if included.stat().st_size > len("\r\n"):  # CalculiX takes an empty one.
                yield from _lines(included, folder, without, (*parents, included.resolve()))
        elif text.strip() and not text.lstrip().startswith("**"):
            yield Line(path, number, text)
