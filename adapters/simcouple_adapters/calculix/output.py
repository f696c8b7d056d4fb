"""The output parser for CalculiX."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pydantic import PositiveFloat

import simcouple
from simcouple import Context, Manifest, Reading, SimulationError, Values, parse_number, read_lines
from simcouple_adapters.calculix import dat, mechanism, tables
from simcouple_adapters.calculix.dat import Block
from simcouple_adapters.calculix.deck import FIELD_WIDTH, Deck
from simcouple_adapters.calculix.fields import misread
from simcouple_adapters.calculix.printouts import StepResults, divide
from simcouple_adapters.calculix.quantities import SPECTRA
from simcouple_adapters.calculix.readings import OTHER, OutputBuilder
from simcouple_adapters.calculix.steps import Kind, Step, steps

logger = logging.getLogger("simcouple")

_ASK_FOR_RESULTS = "Results come from the deck's *NODE PRINT and *EL PRINT cards."
_YIELDING = re.compile(rf"{OTHER}|step\d+")
"""Outputs that give way to a study's own value of that name."""


class CalculixOutput:
    """Read what a CalculiX deck prints, as named tables."""

    class Options(simcouple.Options):
        job: str
        """The deck's name in the run's folder, without `.inp`."""
        max_displacement: PositiveFloat | None = None
        """A larger displacement fails the run as a mechanism. By default, 1000 model sizes."""

    manifest = Manifest(uses={})

    def __init__(self, options: Options, context: Context) -> None:
        self._job, self._limit = options.job, options.max_displacement
        self._told: set[str] = set()

    def read(self, values: Values, folder: Path) -> dict[str, Reading]:
        file = folder / f"{self._job}.dat"
        try:
            deck = Deck.read(folder / f"{self._job}.inp")
            _require_readable(deck)
            blocks = _blocks(file)
            restarted = any("READ" in card.options for card in deck.named("RESTART"))
            planned = _restarted(deck, blocks, file) if restarted else steps(deck)
            builder = OutputBuilder(file.name, deck.bars())
            with _in(file):
                results = divide(blocks, planned, restarted)
                readings = builder.outputs(blocks, results)
            self._require_stable(deck, results, file)
        except ValueError as error:
            raise SimulationError("output", str(error)) from None
        for cause, line in builder.unread.items():
            self._warn_once(f"{file.name}:{line}", cause)
        for name in filter(_YIELDING.fullmatch, readings.keys() & values.keys()):
            self._warn_once(file.name, f'the name "{name}" is taken, so its tables are left out.')
            del readings[name]
        return readings

    def _warn_once(self, place: str, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            logger.warning("%s: %s", place, text)

    def _require_stable(self, deck: Deck, results: Sequence[StepResults], file: Path) -> None:
        limit = self._limit or mechanism.limit(deck)
        checked = [own for own in results if self._limit or mechanism.may_show_in(own.step)]
        fluid = deck.network_nodes()
        for place, node, size in _displacements(deck, checked, file):
            if size > limit and node not in fluid:
                raise ValueError(
                    f"{place}: node {node} moves by {size:.3g}, so the model is a mechanism. "
                    f"Check its supports, or raise max_displacement ({limit:.3g})."
                )


@contextmanager
def _in(file: Path) -> Iterator[None]:
    """Put a file's name before an error that begins with a line's number."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{file.name}:{error}") from None


def _require_readable(deck: Deck) -> None:
    for line, text in misread(deck):
        raise ValueError(
            f'{line.file.name}:{line.number}: CalculiX read only "{text[:FIELD_WIDTH]}" of '
            f'"{text}". Write it with `| width({FIELD_WIDTH})`, or let the adapter write this file.'
        )


def _blocks(file: Path) -> list[Block]:
    try:
        lines = list(read_lines(file))
    except ValueError as error:
        raise ValueError(f"{error} {_ASK_FOR_RESULTS}") from None
    with _in(file):
        blocks = dat.blocks(lines)
    if not any(block.time is not None or block.quantity in SPECTRA for block in blocks):
        raise ValueError(f"{file.name}: the file holds no known table. {_ASK_FOR_RESULTS}")
    return blocks


def _restarted(deck: Deck, blocks: Sequence[Block], file: Path) -> list[Step]:
    """Return the steps of a job that goes on from another, whose end only the .sta file shows."""
    rows = [line.split() for _, line in read_lines(file.with_suffix(".sta"))]
    row = next((row for row in rows if row and row[0].isdigit()), None)
    first = next((step for step in steps(deck) if step.kind is Kind.INCREMENTS), None)
    if row and first:
        start = parse_number(row[4]) - parse_number(row[5])  # The total time, less the step's.
        return steps(deck, int(row[0]) - first.number, start - first.start)
    banner = next((block.number for block in blocks if block.quantity == dat.STEP), 1)
    return steps(deck, int(banner) - 1, math.inf)


def _displacements(
    deck: Deck, results: Sequence[StepResults], file: Path
) -> Iterator[tuple[str, int, float]]:
    blocks = (block for own in results for printout in own.increments for block in printout)
    for block in (block for block in blocks if block.quantity == "displacements"):
        with _in(file):
            table = tables.read(block)
        sizes = map(math.hypot, table["x"], table["y"], table["z"])
        for (line, _), node, size in zip(block.rows, table["node"], sizes, strict=True):
            yield f"{file.name}:{line}", node, size
    frd = file.with_suffix(".frd")
    for line, node, size in mechanism.static_displacements(deck, frd):
        yield f"{frd.name}:{line}", node, size
