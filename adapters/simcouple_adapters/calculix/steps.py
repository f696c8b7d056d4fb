"""A deck's steps: what kind each is, when it ends, and what it prints."""

import enum
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from simcouple import parse_number
from simcouple_adapters.calculix.deck import FIELD_WIDTH, Card, Deck
from simcouple_adapters.calculix.quantities import headings

Requests = Counter[tuple[str, str]]
"""How often each quantity may be printed for each set, at one time."""


class Kind(enum.Enum):
    """How a step's results follow each other."""

    INCREMENTS = enum.auto()
    MODAL_DYNAMIC = enum.auto()
    MODES = enum.auto()
    BUCKLE = enum.auto()
    HARMONIC = enum.auto()
    PERIODIC = enum.auto()
    SILENT = enum.auto()


COUPLED = ("COUPLEDTEMPERATURE-DISPLACEMENT", "UNCOUPLEDTEMPERATURE-DISPLACEMENT")
_KINDS = {
    **dict.fromkeys(("STATIC", "VISCO", "DYNAMIC", *COUPLED), Kind.INCREMENTS),
    **dict.fromkeys(("HEATTRANSFER", "ELECTROMAGNETICS", "CFD"), Kind.INCREMENTS),
    **dict.fromkeys(("FREQUENCY", "COMPLEXFREQUENCY", "GREEN"), Kind.MODES),
    **dict.fromkeys(("SENSITIVITY", "FEASIBLEDIRECTION", "ROBUSTDESIGN"), Kind.SILENT),
    **dict.fromkeys(("SUBSTRUCTUREGENERATE", "CRACKPROPAGATION", "NOANALYSIS"), Kind.SILENT),
    "MODALDYNAMIC": Kind.MODAL_DYNAMIC,
    "BUCKLE": Kind.BUCKLE,
    "STEADYSTATEDYNAMICS": Kind.HARMONIC,
}
_PRINT_CARDS = {"NODEPRINT": "NSET", "ELPRINT": "ELSET", "CONTACTPRINT": ""}


@dataclass(frozen=True)
class Step:
    """One step. Its times are total times, and infinite where the deck does not tell them."""

    number: int
    procedure: Card
    start: float
    requests: Requests
    prints: bool
    """A print card is in force, perhaps for a table that is not read."""
    asks: bool
    """It has print cards of its own, beside those that it inherits."""
    diameters: Sequence[int | None]
    """The nodal diameter of each table of eigenvalues, or one None without cyclic symmetry."""

    @property
    def kind(self) -> Kind:
        """That of its procedure, which the card's parameters may change."""
        keyword, options = self.procedure.keyword, self.procedure.options
        if keyword == "HEATTRANSFER":
            keyword = next((k for k in ("FREQUENCY", "MODALDYNAMIC") if k in options), keyword)
        return Kind.PERIODIC if options.get("HARMONIC") == "NO" else _KINDS[keyword]

    @property
    def takes_time(self) -> bool:
        """Whether the total time goes on in it."""
        return self.kind in (Kind.INCREMENTS, Kind.MODAL_DYNAMIC)

    @property
    def end(self) -> float:
        """The time at which it ends."""
        settles = self.kind is Kind.MODAL_DYNAMIC and "STEADYSTATE" in self.procedure.options
        if settles or self.procedure.keyword == "CFD":
            return math.inf
        return self.start + (extent(self.procedure) if self.takes_time else 0)


def steps(deck: Deck, before: int = 0, time: float = 0.0) -> list[Step]:
    """Return the steps of a deck, which may restart a job after some steps and at some time."""
    found: list[Step] = []
    in_force: dict[str, list[Card]] = {}
    number, procedure = before, None
    selected: Sequence[int | None] = [0] if deck.named("CYCLICSYMMETRYMODEL") else [None]
    for own in _cards_of_steps(deck):
        number += len(own.named("STEP"))
        if named := own.named(*_KINDS):
            procedure = named[-1]
            time = _start(procedure, time)
        # A step's first print card replaces the earlier steps' cards of the same keyword.
        in_force |= {keyword: cards for keyword in _PRINT_CARDS if (cards := own.named(keyword))}
        for card in own.named("SELECTCYCLICSYMMETRYMODES"):
            selected = range(_whole(card, "NMIN"), _whole(card, "NMAX") + 1)
        if procedure:
            requests = Counter(r for cards in in_force.values() for r in _requests(cards))
            diameters = [None] if procedure.keyword in ("COMPLEXFREQUENCY", "BUCKLE") else selected
            asks = bool(own.named(*_PRINT_CARDS))
            found.append(Step(number, procedure, time, requests, bool(in_force), asks, diameters))
            time = found[-1].end
    return found


def extent(procedure: Card) -> float:
    """Return the second number below a procedure: its period, or its highest frequency."""
    fields = procedure.rows[0].fields if procedure.rows else []
    return (fields[1:] and fields[1] and _real(procedure, fields[1])) or 1.0


def _cards_of_steps(deck: Deck) -> Iterator[Deck]:
    """CalculiX solves at each *END STEP, even one that no *STEP has opened."""
    cards: list[Card] = []
    for card in deck.cards:
        cards.append(card)
        if card.keyword == "ENDSTEP":
            yield Deck(cards)
            cards = []


def _start(procedure: Card, time: float) -> float:
    options = procedure.options
    if "TOTALTIMEATSTART" in options:
        time = _real(procedure, options["TOTALTIMEATSTART"])
    return time - extent(procedure) if "TIMERESET" in options else time


def _requests(cards: Sequence[Card]) -> Iterator[tuple[str, str]]:
    for card in cards:
        options = card.options
        keys = [key for row in card.rows for key in row.fields if options.get("FREQUENCY") != "0"]
        name = options.get(_PRINT_CARDS[card.keyword], "")
        yield from ((h, name) for key in keys for h in headings(key, options.get("TOTALS", "")))


def _whole(card: Card, option: str) -> int:
    return max(0, int(_real(card, card.options.get(option) or "0")))


def _real(card: Card, text: str) -> float:
    try:
        return parse_number(text[:FIELD_WIDTH])
    except ValueError as error:
        raise ValueError(f"{card.head.file.name}:{card.head.number}: {error}") from None
