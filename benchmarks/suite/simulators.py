"""Problems on real simulators: two water networks on EPANET, and a calibration on MODFLOW 6.

They need `pip install owa-epanet`, and `mf6` on the PATH.
"""

import re
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

DECKS = Path(__file__).parent / "decks"


@dataclass(frozen=True)
class Case:
    """The arguments of `simcouple.optimize`, the best known value, and one that is good enough."""

    study: Callable[[], dict[str, Any]]
    budget: int
    best_known: float
    done: float
    calibration: bool = False


def _section(text: str, start: str, end: str) -> list[list[str]]:
    return [line.split() for line in text.split(start)[1].split(end)[0].strip().splitlines()]


def network(name: str, sizes: list[int], cost: str, **constants: Any) -> dict[str, Any]:
    """Choose the cheapest pipes, in inches, that leave 30 m of pressure at every junction."""
    from epanet import toolkit

    deck = (DECKS / f"{name}.inp.j2").read_text(encoding="utf-8")
    template, junctions = jinja2.Template(deck), len(_section(deck, "[JUNCTIONS]", "[RES"))
    lengths = [float(pipe[3]) for pipe in _section(deck, "[PIPES]", "[OPTIONS]")]

    def simulate(values: dict[str, Any]) -> dict[str, Any]:
        project = toolkit.createproject()
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            Path(folder, "in").write_text(template.render(values), encoding="utf-8")
            toolkit.open(project, f"{folder}/in", f"{folder}/report", "")
            toolkit.openH(project)
            toolkit.initH(project, toolkit.NOSAVE)
            toolkit.runH(project)
            heads = [
                toolkit.getnodevalue(project, i + 1, toolkit.PRESSURE) for i in range(junctions)
            ]
            toolkit.closeH(project)
            toolkit.deleteproject(project)
        return {"pressure": heads}

    return {
        "simulate": simulate,
        "variables": {"d": {"values": sizes, "size": len(lengths)}},
        "constants": {"length": lengths, **constants},
        "minimize": cost,
        "constraints": ["pressure >= 30"],
    }


def hanoi() -> dict[str, Any]:
    """The network of Fujiwara and Khang (1990), with 34 pipes."""
    return network("hanoi", [12, 16, 20, 24, 30, 40], "sum(1.1 * d**1.5 * length)")


def two_loops() -> dict[str, Any]:
    """The network of Alperovits and Shamir (1977), with eight pipes."""
    sizes = [1, 2, 3, *range(4, 25, 2)]
    prices = [2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550]
    each = " + ".join(f"{price} * (d == {d})" for d, price in zip(sizes, prices, strict=True))
    return network("twoloop", sizes, f"sum(length * ({each}))")


def _mf6(values: dict[str, Any]) -> dict[str, Any]:
    """Fill in the PEST templates, run MODFLOW, and return each series after its steady state."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(DECKS / "modflow", folder, dirs_exist_ok=True)
        for template in Path(folder).glob("*.tpl"):
            text = template.read_text(encoding="utf-8").removeprefix("ptf ~\n")
            text = re.sub(r"~(\w+) *~", lambda field: f"{values[field[1]]:.12g}", text)
            template.with_suffix("").write_text(text, encoding="utf-8")
        subprocess.run(["mf6"], cwd=folder, check=True, capture_output=True)
        files = Path(folder, "heads.csv"), Path(folder, "flow.csv")
        tables = [np.genfromtxt(file, delimiter=",", names=True)[1:] for file in files]
    return {name.lower(): table[name] for table in tables for name in table.dtype.names}


def modflow() -> dict[str, Any]:
    """Fit 20 parameters of a valley's aquifer to 353 heads and flows, from PEST's start."""
    if not shutil.which("mf6"):
        raise SystemExit("modflow needs MODFLOW 6: put mf6 on the PATH.")
    control = (DECKS / "modflow" / "cal.pst").read_text(encoding="utf-8")
    names, measured, weights, _ = zip(*_section(control, "* observation data", "*"), strict=True)
    places = [name.split("_") for name in names]
    dates = sorted({date for _, date in places})

    def simulate(values: dict[str, Any]) -> dict[str, Any]:
        series = _mf6(values)
        return {"simulated": [series[site][dates.index(date)] for site, date in places]}

    return {
        "simulate": simulate,
        "variables": {
            name: {"min": float(low), "max": float(high), "start": float(start), "log": True}
            for name, _, _, start, low, high, *_ in _section(control, "* parameter data", "*")
        },
        "constants": {"measured": [*map(float, measured)], "weight": [*map(float, weights)]},
        "minimize": "sum((weight * (simulated - measured))**2)",
    }


# A network is done within 3% of the best known cost, and MODFLOW where PEST++ ends.
SIMULATED = {
    "twoloop": Case(two_loops, 300, 419_000, 1.03 * 419_000),
    "hanoi": Case(hanoi, 500, 6.081e6, 1.03 * 6.081e6),
    "modflow": Case(modflow, 300, 280.2, 283, calibration=True),
}
