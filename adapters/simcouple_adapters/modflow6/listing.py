"""What the listing files say: errors, convergence, budgets, and cells that fell dry."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from simcouple import parse_number, read_lines
from simcouple_adapters.modflow6.simulation import LISTING

Cell = tuple[int, ...]
Step = tuple[int, int]
"""A stress period, and a time step within it."""

NEGLIGIBLE = 1e-6
"""A flow below this share of the simulation's largest is taken for a rounding error."""
_MOST_QUOTED = 12

_NO_CONVERGENCE = "Simulation convergence failure occurred"
_NOTABLE = re.compile(
    r"""
      (?P<kind>\S+)\ BUDGET\ FOR\ (?P<zone>.+?)\ AT\ END\ OF\ TIME\ STEP\ *(?P<step>\d+|\*+),
        \ STRESS\ PERIOD\ *(?P<period>\d+|\*+)
    | (?P<total>TOTAL\ IN|TOTAL\ OUT|PERCENT\ DISCREPANCY)\ =\ *(?P<volume>\S+)
        \ +(?P=total)\ =\ *(?P<rate>\S+)
    | \*+FAILED\ TO\ MEET\ SOLVER\ CONVERGENCE\ CRITERIA\ IN\ (?P<failed>[^*]+)
    | CELL\ CONVERSIONS\ FOR\ ITER.*STEP=\ *(?P<in_step>\d+)\ +PERIOD=\ *(?P<in_period>\d+)
    | (?P<converted>DRY|WET)\ *\(\d
    """,
    re.VERBOSE,
)
_CONVERSION = re.compile(r"(DRY|WET) *\(([\d,]+)\)")


@dataclass(frozen=True)
class Balance:
    """One column of a budget: the rates of a time step, or the volumes until then."""

    discrepancy: float
    flow: float
    """The greater of what came in and what went out."""
    scale: tuple[str, str]
    """What the balances share whose flows can be compared."""
    title: str
    file: str
    line: int
    text: str


@dataclass(frozen=True)
class DrySpell:
    """The steps at whose end a cell was dry, `until` excluded."""

    since: Step
    until: Step | None
    line: int


@dataclass
class Listing:
    """One model's listing. Every fault is a `ValueError("NAME[:LINE]: ...")`."""

    name: str
    balances: list[Balance] = field(default_factory=list)
    dry: dict[Cell, list[DrySpell]] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path, name: str) -> "Listing":
        """Read it, unless it says that a time step did not converge."""
        listing, step = cls(name), (0, 0)
        budget: dict[str, re.Match[str]] = {}
        for number, line in read_lines(folder / name):
            if not (found := _NOTABLE.match(line.lstrip())):
                continue
            if found["failed"]:
                raise ValueError(
                    f"{name}:{number}: MODFLOW did not converge in {found['failed'].lower()}. If "
                    "the design is sound, allow more iterations in the IMS file, or use NEWTON."
                )
            if found["in_step"]:
                step = int(found["in_period"]), int(found["in_step"])
            elif found["converted"]:
                listing._convert(step, number, line)
            elif found["zone"]:
                budget = {"title": found}
            elif budget:
                budget[found["total"]] = found
                if len(budget) == 4:
                    listing.balances += listing._columns(budget, number, line)
                    budget = {}
        if not listing.balances:
            raise ValueError(f"{name}: this listing has no budget.")
        return listing

    def _columns(
        self, budget: dict[str, re.Match[str]], number: int, line: str
    ) -> Iterator[Balance]:
        head = budget["title"]
        zone = head["zone"].replace("ENTIRE MODEL", "the model")
        when = f"time step {head['step']} of stress period {head['period']}"
        for column, word in (("rate", "in"), ("volume", "up to")):
            try:
                inflow, outflow, percent = (
                    parse_number(budget[row][column])
                    for row in ("TOTAL IN", "TOTAL OUT", "PERCENT DISCREPANCY")
                )
            except ValueError as error:
                raise ValueError(f"{self.name}:{number}: in this budget, {error}") from None
            title = f"the {head['kind'].lower()} budget of {zone} {word} {when}"
            flow, scale = max(abs(inflow), abs(outflow)), (head["kind"], column)
            yield Balance(float(percent), flow, scale, title, self.name, number, line)

    def _convert(self, step: Step, number: int, line: str) -> None:
        for state, cell in _CONVERSION.findall(line):
            spells = self.dry.setdefault(tuple(map(int, cell.split(","))), [])
            if spells and spells[-1].until is None:
                if state == "WET" and (last := spells.pop()).since < step:
                    spells.append(DrySpell(last.since, step, last.line))
            elif state == "DRY":
                spells.append(DrySpell(step, None, number))


def worst_balance(listings: Sequence[Listing]) -> Balance:
    """Return the balance that is off by most, of those whose flow is not negligible."""
    balances = [balance for listing in listings for balance in listing.balances]
    largest: dict[tuple[str, str], float] = {}
    for balance in balances:
        largest[balance.scale] = max(balance.flow, largest.get(balance.scale, 0))
    counted = (x for x in balances if x.flow >= NEGLIGIBLE * largest[x.scale])
    return max(counted, key=lambda balance: abs(balance.discrepancy))


def require_normal_end(folder: Path) -> str | None:
    """Raise `ValueError` with MODFLOW's errors, or if the simulation's listing breaks off.

    If steps did not converge, return that fault, which a model's listing can tell more exactly.
    """
    report: list[str] = []
    start, fault = 0, None
    last: deque[tuple[int, str]] = deque(maxlen=5)
    for number, line in read_lines(folder / LISTING):
        if not (text := " ".join(line.split())):
            continue
        if _NO_CONVERGENCE in text:
            fault = f"{LISTING}:{number}: {text[text.index(_NO_CONVERGENCE) :]}"
        start = start or (number if text.endswith("ERROR REPORT:") else 0)
        if start:
            report.append(text)
        last.append((number, text))
    if report and not fault:
        raise ValueError("\n  ".join([f"{LISTING}:{start}: MODFLOW stopped.", *_shortened(report)]))
    if not fault and not any("Normal termination" in text for _, text in last):
        number, text = last[-1]
        raise ValueError(f'{LISTING}:{number}: the run ended early, after "{text:.200}".')
    return fault


def _shortened(report: list[str]) -> list[str]:
    """Keep the first errors, and the last lines, which name the file."""
    if len(report) <= _MOST_QUOTED:
        return report
    return [
        *report[: _MOST_QUOTED - 4],
        f"({len(report) - _MOST_QUOTED + 1} more lines)",
        *report[-3:],
    ]
