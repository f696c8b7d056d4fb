"""The output parser that follows PEST's instruction files."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import Field

import simcouple
from simcouple import (
    Context,
    Manifest,
    Reading,
    SimulationError,
    StudyError,
    StudyFile,
    Values,
    read_lines,
)
from simcouple_adapters.pest.cursor import Cursor
from simcouple_adapters.pest.instructions import parse
from simcouple_adapters.pest.layouts import Layouts, outline
from simcouple_adapters.pest.loading import identifier, load
from simcouple_adapters.pest.order import order_warnings

_W_AT_COMMA = (
    "`w` stopped at a comma and so read {:g}, where PEST++ reads {:g}. To read as it does, put "
    'commas = true in place of delimiters = ",". To keep this reading, set both.'
)


class PestInstructions:
    """Read a model's output files with PEST instruction files."""

    class Options(simcouple.Options):
        instructions: dict[str, StudyFile] = Field(min_length=1)
        """Each output file in the run's folder, with the instruction file that reads it."""
        delimiters: str = ""
        """Characters that separate fields as blanks do: PEST++'s `additional_ins_delimiters`."""
        commas: bool = False
        """A comma ends a number, even in `1,5`, but `w` does not stop there. So PEST++ reads."""
        table: str | None = None
        """A name for one output that holds all the observations, each under its name in lower
        case. They are then no outputs of their own."""
        vector: str | None = None
        """A name for one more output: all the observations, as a list in the order of reading."""

    def __init__(self, options: Options, context: Context) -> None:
        self._options = options
        self._programs = {
            name: load(path, parse, "instructions") for name, path in options.instructions.items()
        }
        if not (names := self._observations()):
            raise StudyError("instructions: they name no observation.")
        gives = [options.table] if options.table else list(names)
        if options.vector in gives:
            raise StudyError(f'vector: "{options.vector}" is already an observation.')
        self._disorder = order_warnings(names, context) if options.vector else ()
        gives += filter(None, [options.vector])
        self.manifest = Manifest(uses={}, gives=gives, files=list(options.instructions.values()))

    def read(self, values: Values, folder: Path) -> dict[str, Reading]:
        readings = {k: v for name in self._programs for k, v in self._observe(name, folder)}
        each = list(readings.values())
        if table := self._options.table:
            readings = {table: _as_table(readings)}
        if vector := self._options.vector:
            series = [reading.value for reading in each]
            readings[vector] = replace(each[0], value=series, layout="", warnings=self._disorder)
        return readings

    def _name(self, observation: str) -> str:
        return observation.lower() if self._options.table else identifier(observation)

    def _observations(self) -> list[str]:
        names: dict[str, str] = {}
        for file, path in self._options.instructions.items():
            for item in (i for line in self._programs[file] for i in line if i.observation):
                if (name := self._name(item.text)).lower() in names:
                    place = f"{path.name}:{item.line}"
                    raise StudyError(f'instructions: {place}: "{name}" is read twice.')
                names[name.lower()] = name
        return list(names.values())

    def _observe(self, name: str, folder: Path) -> Iterator[tuple[str, Reading]]:
        try:
            lines = [line for _, line in read_lines(folder / name)]
        except ValueError as error:
            raise SimulationError("output", str(error)) from None
        cursor = Cursor(lines, self._options.delimiters, self._options.commas)
        layouts, theirs = Layouts(lines), self._as_pestpp(name, lines)
        try:
            for items in self._programs[name]:
                by_columns = any(item.kind == "fixed" for item in items)
                for observation, value in cursor.follow(items):
                    layout = layouts.of(cursor.row, cursor.anchor, by_columns)
                    other = theirs.get(observation, value)
                    warnings = () if other == value else (_W_AT_COMMA.format(value, other),)
                    reading = Reading(value, name, cursor.row, cursor.line, layout, warnings)
                    yield self._name(observation), reading
        except ValueError as error:
            item = cursor.item or items[0]
            source = f"{item.written} in {self._options.instructions[name].name}:{item.line}"
            raise SimulationError(
                "output", f"{name}:{cursor.row or 1}: {source}: {error}"
            ) from None

    def _as_pestpp(self, name: str, lines: Sequence[str]) -> dict[str, float]:
        """Return what PEST++ reads by default, if `delimiters` may have been meant to say that."""
        delimiters, found = self._options.delimiters, dict[str, float]()
        if "," in delimiters and not self._options.commas:
            cursor = Cursor(lines, delimiters.replace(",", ""), commas=True)
            with contextlib.suppress(ValueError):
                for items in self._programs[name]:
                    found.update(cursor.follow(items))
        return found


def _as_table(readings: Mapping[str, Reading]) -> Reading:
    """Return many readings as one, which stands where the first does and has all their warnings."""
    warnings = (f'"{name}": {text}' for name, x in readings.items() for text in x.warnings)
    return replace(
        next(iter(readings.values())),
        value={name: reading.value for name, reading in readings.items()},
        layout=outline(readings.values()),
        warnings=tuple(warnings),
    )
