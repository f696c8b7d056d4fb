"""Naming what the steps printed."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from simcouple import Reading
from simcouple_adapters.calculix import dat, quantities, tables
from simcouple_adapters.calculix.dat import Block
from simcouple_adapters.calculix.printouts import PRECISION, State, StepResults, time_of
from simcouple_adapters.calculix.steps import Kind

OTHER = "other"
"""The one name for all tables but the main ones."""
_BELOW = f"{OTHER}."

_KNOWN = {dat.STEP, dat.MODE, dat.FREQUENCY, *dat.PARTS, *quantities.UNASKED}
_KNOWN |= {*quantities.PRINTED, *quantities.BY_MODE}
_BY_HAND = "If you need it, add a second [[output]] with `text` rules."

Readings = dict[str, Reading]


@dataclass(frozen=True)
class OutputBuilder:
    """Turns a .dat file's blocks into outputs. `ValueError` begins with a line's number."""

    file: str
    bars: Collection[int]
    unread: dict[str, int] = field(default_factory=dict)
    """Why a table is no output, with the first line of which that holds."""

    def outputs(self, blocks: Sequence[Block], results: Sequence[StepResults]) -> Readings:
        """Name the results at the end of each step: by themselves, or under `stepN` if several."""
        for block in (block for block in blocks if block.quantity not in _KNOWN):
            self.unread.setdefault(f'"{block.quantity}" is not read. {_BY_HAND}', block.line)
        by_mode = self._named([block for block in blocks if block.quantity in quantities.BY_MODE])
        timed = [own for own in results if own.step.takes_time or len(results) == 1]
        steps = {own.step.number: self._at_end(own) for own in timed}
        modal = sum(own.step.kind is Kind.MODAL_DYNAMIC for own in timed)
        plain = _latest(steps) if len(steps) == 1 or len(steps) - modal == 1 else {}
        if len(steps) == 1:
            steps = {}
        for own in (own for own in results if not own.step.takes_time):
            under_reference_load = self._at_end(own) if own.step.asks and results[1:] else {}
            if found := under_reference_load | self._states(own):
                steps[own.step.number] = found
        named = {f"step{n}": self._group(self._nested(own)) for n, own in sorted(steps.items())}
        return self._nested(by_mode | plain) | named

    def _at_end(self, own: StepResults) -> Readings:
        if not own.increments:
            return {}
        named = self._named(own.increments[-1])
        time, end = time_of(own.increments[-1]), own.step.end
        if own.step.takes_time and end - time > 10 * PRECISION * abs(end):
            early = f"it was last printed at time {time:g}, but the step ends at {end:g}."
            return {name: _warned(reading, early) for name, reading in named.items()}
        return named

    def _named(self, blocks: Sequence[Block]) -> Readings:
        readings = {}
        for name, block in _names(blocks):
            read = partial(tables.value, block, self.bars)
            value = self._if_sound(read, block) if name.startswith(_BELOW) else read()
            if value is not None:
                readings[name] = self._reading(value, block)
        return readings

    def _states(self, own: StepResults) -> Readings:
        """Return mode shapes, unless only inherited cards print them, or a steady response."""
        modes = own.step.kind in (Kind.MODES, Kind.BUCKLE)
        if not own.states or (modes and not own.step.asks):
            return {}
        readings = {}
        for index, (name, block) in enumerate(_names(own.states[0].parts[0])):
            if table := self._if_sound(partial(self._stacked, own.states, index), block):
                readings[name.removeprefix(_BELOW)] = self._reading(table, block)
        return {"modes" if modes else "response": self._group(readings)} if readings else {}

    def _stacked(self, states: Sequence[State], index: int) -> tables.Table:
        """Return one table's rows in all states, each led by its mode, frequency or time."""
        stacked: tables.Table = defaultdict(list)
        first = states[0].parts[0]
        for state in states:
            if any(len(part) != len(first) for part in state.parts):
                raise ValueError(f"{first[index].line}: it is not printed each time.")
            parts = [tables.read(part[index]) for part in state.parts]
            if parts[1:]:
                table = tables.by_element(tables.amplitudes(parts))
            else:
                invariants = tables.invariants(first[index], parts[0], self.bars)
                table = tables.by_element(parts[0] | invariants)
            rows = len(next(iter(table.values())))
            for name, column in ({n: [x] * rows for n, x in state.labels.items()} | table).items():
                stacked[name] += column
        return dict(stacked)

    def _if_sound(self, read: Callable[[], Any], block: Block) -> Any:
        """A fault outside the main tables fails only a study that uses that table."""
        try:
            return read()
        except ValueError as error:
            line, _, cause = str(error).partition(": ")
            why = f'"{quantities.name(block.quantity)}" is left out: {cause}'
            self.unread.setdefault(why, int(line))
            return None

    def _reading(self, value: Any, block: Block) -> Reading:
        line, text = block.rows[0] if block.rows else (block.line, "")
        # The header names set and columns. The rows rightly vary, as with a new mesh.
        layout = " ".join(" ".join(block.header).removesuffix(" and").split())
        return Reading(value, self.file, line, " ".join(text.split()), layout=layout)

    def _nested(self, readings: Readings) -> Readings:
        """Make one output of those that are named `other.NAME`."""
        main = {name: own for name, own in readings.items() if not name.startswith(_BELOW)}
        other = {name.removeprefix(_BELOW): readings[name] for name in readings if name not in main}
        return main | ({OTHER: self._group(other)} if other else {})

    def _group(self, readings: Readings) -> Reading:
        values = {name: reading.value for name, reading in readings.items()}
        line = min((reading.line or 0 for reading in readings.values()), default=None)
        warnings = dict.fromkeys(text for own in readings.values() for text in own.warnings)
        return Reading(values, self.file, line, layout="", warnings=tuple(warnings))


def _names(blocks: Sequence[Block]) -> Iterator[tuple[str, Block]]:
    """Name blocks by their quantity, and by their set or their turn where that is not enough.

    A table that is printed again for its set, as in other axes, is numbered and is no main one.
    """
    sets = {(b.quantity, b.set if b.time is not None else b.line) for b in blocks}
    counts = Counter(quantity for quantity, _ in sets)
    turns, repeats = Counter[str](), Counter[str]()
    for block in blocks:
        turns[block.quantity] += 1
        name = quantities.name(block.quantity)
        if counts[block.quantity] > 1:
            name += "_" + re.sub(r"\W", "_", block.set.lower() or str(turns[block.quantity]))
        repeats[name] += 1
        if repeats[name] > 1:
            yield f"{_BELOW}{name}_{repeats[name]}", block
        else:
            yield name if block.quantity in quantities.MAIN else _BELOW + name, block


def _latest(steps: Mapping[int, Readings]) -> Readings:
    """Return each table as the last step that prints it leaves it."""
    latest: Readings = {}
    for number, own in steps.items():
        for name, reading in own.items():
            again = f'several steps print it, and this is "step{number}.{name}".'
            latest[name] = _warned(reading, again) if name in latest else reading
    return latest


def _warned(reading: Reading, warning: str) -> Reading:
    return replace(reading, warnings=(*reading.warnings, warning))
