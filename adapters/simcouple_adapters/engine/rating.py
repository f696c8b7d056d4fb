"""Rate a power curve: its peak, the bmep there, and how well it covers a gearbox's ratios."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from simcouple import Context, Manifest, Options, Reading, SimulationError, Values, read_lines

from .files import FIRST_ROW, RESULTS, read_results
from .simulator import NO_NUMBA

SIX_SPEED = (2.333, 1.722, 1.4, 1.174, 1.0, 0.885)
SAMPLES = 10_001


class RatingOptions(Options):
    """The options of `engine-rating`."""

    gears: list[Annotated[float, Field(gt=0)]] = Field(list(SIX_SPEED), min_length=2, max_length=30)
    """The gearbox's ratios, as turns in for one turn out. The final drive does not matter."""


def rate(
    table: Mapping[str, Sequence[float]], gears: Sequence[float] = SIX_SPEED
) -> dict[str, float]:
    """Give `power`, `peak_speed`, `bmep` and `coverage` from the simulator's table.

    Coverage is the mean power in the best gear, over the peak power. The mean is over road speed,
    from the peak in first gear to the peak in top gear; outside the sweep the engine gives nothing.
    Aittokoski and Miettinen (2008) describe it in words only, so those limits are our choice.
    """
    from scipy.interpolate import Akima1DInterpolator

    speeds = np.linspace(table["speed"][0], table["speed"][-1], SAMPLES)
    # Unlike a spline, Akima's curve does not ring at a cliff, where that would add to the peak.
    power = Akima1DInterpolator(table["speed"], table["power"], method="makima")(speeds)
    peak, peak_speed = float(power.max()), float(speeds[power.argmax()])
    if peak <= 0:
        raise SimulationError("output", f"{RESULTS}: the engine gives no power at any speed.")
    road = np.linspace(peak_speed / max(gears), peak_speed / min(gears), SAMPLES)
    usable = np.interp(np.outer(gears, road), speeds, power, left=0, right=0).max(axis=0)
    # bmep is in proportion to power over speed, by the same factor in every row.
    row = int(np.argmax(table["power"]))
    factor = table["bmep"][row] * table["speed"][row] / table["power"][row]
    return {
        "power": peak,
        "peak_speed": peak_speed,
        "bmep": factor * peak / peak_speed,
        "coverage": float(usable.mean()) / peak,
    }


class EngineRating:
    """Peak power, its speed and bmep, and gearbox coverage, from the engine simulator's table."""

    Options = RatingOptions

    def __init__(self, options: RatingOptions, context: Context) -> None:
        self._gears = options.gears
        self.manifest = Manifest(
            uses={},
            gives=("power", "peak_speed", "bmep", "coverage"),
            missing=() if find_spec("numba") else (f"plugin: {NO_NUMBA}",),
        )

    def read(self, values: Values, folder: Path) -> dict[str, Reading]:
        """Rate the table. Every value points at the row with the most power."""
        table = read_results(folder)
        if len(table["speed"]) < 3 or np.diff(table["speed"]).min() <= 0:
            raise SimulationError("output", f"{RESULTS}: a peak needs three or more rising speeds.")
        row = int(np.argmax(table["power"]))
        lines = dict(read_lines(folder / RESULTS))
        return {
            name: Reading(value, RESULTS, FIRST_ROW + row, lines[FIRST_ROW + row], layout=lines[1])
            for name, value in rate(table, self._gears).items()
        }
