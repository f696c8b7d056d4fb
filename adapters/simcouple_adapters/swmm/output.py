"""The output parser for SWMM."""

import re
from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic import PositiveFloat

import simcouple
from simcouple import Context, Manifest, Reading, SimulationError, Values, parse_number, read_lines
from simcouple_adapters.swmm import deck, report
from simcouple_adapters.swmm.report import Row

Tables = Mapping[str, report.Table]
Found = Iterator[tuple[str, Any, Row]]

_ERROR = re.compile(r"\s*ERROR \d+")
_BALANCE = "Continuity Error (%)"
_NO_TOOLKIT = (
    'toolkit: SWMM is not installed. In a clone of simcouple, run: pip install ".[swmm]" '
    "(elsewhere: pip install swmm-toolkit). Or give the adapter an `executable`."
)


class SwmmOutput:
    """Read loads, outflow and flooding from a SWMM report, if its mass balance holds."""

    class Options(simcouple.Options):
        job: str
        """The name of the deck and the report in the run's folder, without `.inp` and `.rpt`."""
        max_continuity_error: PositiveFloat = 5.0
        """A larger error in any balance of water or pollutant, in percent, fails the run."""
        toolkit: bool = False
        """The report is to come from the extra `swmm`, so refuse to run without that."""

    def __init__(self, options: Options, context: Context) -> None:
        self._job, self._limit = options.job, options.max_continuity_error
        missing = options.toolkit and not (find_spec("swmm") and find_spec("swmm.toolkit"))
        self.manifest = Manifest(uses={}, missing=[_NO_TOOLKIT] if missing else [])

    def read(self, values: Values, folder: Path) -> dict[str, Reading]:
        inp, rpt = f"{self._job}.inp", f"{self._job}.rpt"
        source, lines = _lines(folder / inp), _lines(folder / rpt)
        for number, text in deck.not_finite(source):
            raise SimulationError("output", f'{inp}:{number}: SWMM cannot compute with "{text}".')
        try:
            found = list(self._results(lines, deck.pollutants(source)))
        except ValueError as error:
            raise SimulationError("output", f"{rpt}:{error}") from None
        # Each value is found by its table's title and its row's label, so no layout can mislead.
        return {
            name: Reading(value, rpt, row.line, lines[row.line - 1], layout="")
            for name, value, row in found
        }

    def _results(self, lines: Sequence[str], pollutants: Sequence[str]) -> Found:
        _require_finished(lines)
        tables, outfalls = report.continuity(lines), report.outfalls(lines)
        if "flow_routing" not in tables or not outfalls:
            raise ValueError(
                f"{len(lines)}: the report lacks the flow routing continuity or the outfall "
                "summary. The deck needs a routed link, and CONTINUITY YES in [REPORT]."
            )
        yield from self._balances(tables)
        yield from _losses(tables, pollutants)
        yield from _discharges(outfalls, pollutants, "quality_routing" in tables)

    def _balances(self, tables: Tables) -> Found:
        rows = ((name, row) for name, table in tables.items() for row in table[_BALANCE])
        errors = ((error, name, row) for name, row in rows for error in row.numbers())
        error, worst, row = max(errors, key=lambda found: abs(found[0]))
        if abs(error) > self._limit:
            raise ValueError(
                f"{row.line}: the {worst.replace('_', ' ')} continuity error is {error}%, "
                f"past max_continuity_error ({self._limit:g}%). Try a shorter time step."
            )
        yield "continuity_error", error, row


def _lines(path: Path) -> Sequence[str]:
    try:
        return [line for _, line in read_lines(path)]
    except ValueError as error:
        raise SimulationError("output", str(error)) from None


def _require_finished(lines: Sequence[str]) -> None:
    for number, line in enumerate(lines, 1):
        if _ERROR.match(line):
            raise ValueError(f"{number}: {' '.join(' '.join(lines[number - 1 :][:2]).split())}")
    if not any("Analysis ended on" in line for line in lines[-10:]):
        raise ValueError(f"{len(lines)}: the report is unfinished.")


def _losses(tables: Tables, pollutants: Sequence[str]) -> Found:
    """Yield what never reached an outfall. Volumes are in the unit of the outfall summary."""
    for name, label in (("flooding", "Flooding Loss"), ("stored", "Final Stored Volume")):
        yield name, tables["flow_routing"].numbers(label, 2)[1], tables["flow_routing"][label][0]
    if "quality_routing" in tables:
        table = tables["quality_routing"]
        loads = table.numbers("Flooding Loss", len(pollutants))
        yield "flooded_load", dict(zip(pollutants, loads, strict=True)), table["Flooding Loss"][0]


def _discharges(rows: Sequence[tuple[str, Row]], pollutants: Sequence[str], routed: bool) -> Found:
    *each, (_, system) = rows
    for name, value in _discharge(system, pollutants, routed).items():
        yield name, value, system
    yield "outfalls", {name: _discharge(row, pollutants, routed) for name, row in each}, rows[0][1]


def _discharge(row: Row, pollutants: Sequence[str], routed: bool) -> dict[str, Any]:
    """Leave out the loads unless quality was routed: SWMM then prints zeros for them."""
    *flows, totals = row.text.split(maxsplit=3) or [""]
    volume, *loads = Row(row.line, totals).numbers(1 + len(pollutants))
    try:
        peak = parse_number("".join(flows[2:]))
    except ValueError as error:
        raise ValueError(f"{row.line}: {error}") from None
    load = {"load": dict(zip(pollutants, loads, strict=True))} if routed else {}
    return {"outflow": volume, "peak_flow": peak, **load}
