"""Telling a mechanism, which CalculiX solves without complaint, by its displacements."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from simcouple import parse_number, read_lines
from simcouple_adapters.calculix.deck import Deck, Line
from simcouple_adapters.calculix.steps import COUPLED, Step

SIZES = 1000
"""A mechanism moves by some 1e7 times the model's size, and a very soft structure by about one."""

_BINARY = ("NODEOUTPUT", "ELEMENTOUTPUT", "CONTACTOUTPUT")
# The fixed columns of a .frd file: a result block's kind of analysis, and a row's node and values.
_ANALYSIS, _STATIC = slice(56, 58), " 0"
_NODE, _VALUES = slice(3, 13), slice(13, None)
_VALUE = re.compile(r"-?(?:[^\sE-]|E[-+])+")  # A minus sign is all that parts two of them.


def line_to_request_at(deck: Deck) -> Line | None:
    """Return the end of the first static step, unless that step writes all displacements."""
    step = next((step for step in deck.steps() if step.named("STATIC")), None)
    if not step or deck.named(*_BINARY):
        return None
    if any("U" in fields and "NSET" not in options for options, fields in step.rows("NODEFILE")):
        return None
    return next((card.head for card in step.named("ENDSTEP")), None)


def may_show_in(step: Step) -> bool:
    """Tell a step that seeks a static equilibrium. In any other, a free body may rightly go far."""
    return step.procedure.keyword in ("STATIC", "VISCO", "BUCKLE", *COUPLED)


def limit(deck: Deck) -> float:
    """Return the displacement past which a model must be a mechanism."""
    axes = list(zip(*deck.nodes().values(), strict=True))
    return SIZES * math.hypot(*(max(axis) - min(axis) for axis in axes)) or math.inf


def static_displacements(deck: Deck, frd: Path) -> Iterator[tuple[int, int, float]]:
    """Yield the line, node and size of each static displacement in a .frd file of text."""
    if deck.named(*_BINARY) or not frd.is_file():
        return
    static = wanted = False
    for number, line in read_lines(frd):
        if line.startswith("  100C"):
            static = line[_ANALYSIS] == _STATIC
        elif line.startswith((" -3", " -4")):
            wanted = static and line.split()[1:2] == ["DISP"]
        elif wanted and line.startswith(" -1"):
            try:
                size = math.hypot(*map(parse_number, _VALUE.findall(line[_VALUES])))
            except ValueError as error:
                raise ValueError(f"{frd.name}:{number}: {error}") from None
            yield number, int(line[_NODE]), size
