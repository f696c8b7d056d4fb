"""The output parser for MODFLOW 6."""

from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from pydantic import Field, PositiveFloat, field_validator

import simcouple
from simcouple import Context, Manifest, Reading, SimulationError, Values
from simcouple_adapters.modflow6.cells import lowest_heads
from simcouple_adapters.modflow6.columns import Floats
from simcouple_adapters.modflow6.heads import Cells, read_heads
from simcouple_adapters.modflow6.listing import Listing, require_normal_end, worst_balance
from simcouple_adapters.modflow6.series import SeriesReader
from simcouple_adapters.modflow6.simulation import NAME_FILE, Model, Simulation
from simcouple_adapters.modflow6.wells import reductions

_NO_FLOPY = (
    "heads: flopy, which reads them, is not installed. In a clone of simcouple, run: "
    'pip install ".[modflow6]" (elsewhere: pip install flopy).'
)


class ReadingOptions(simcouple.Options):
    """What to read, and which runs to refuse."""

    heads: dict[str, str] = Field(default_factory=dict)
    """Cells to read from the binary head file, by name: `{ well = "1 5 7", town = "1 3-5 *" }`."""
    ignore: tuple[str, ...] = ()
    """Observations, or files of them, that are not read and so may be dry. `*` is a wildcard."""
    max_discrepancy: PositiveFloat = 1.0
    """A larger discrepancy in any budget that is printed, in percent, fails the run."""
    max_well_reduction: float = Field(default=1.0, ge=0, le=100)
    """The run fails if a well loses more of its rate in any time step, in percent."""

    @field_validator("heads")
    @classmethod
    def _name_cells(cls, heads: dict[str, str]) -> dict[str, str]:
        if "time" in heads:
            raise ValueError('the name "time" is taken by the times of the heads')
        for text in heads.values():
            Cells.parse(text)
        return heads


class Modflow6Output:
    """Read the observations and heads of a MODFLOW 6 run that converged and kept its balance."""

    Options = ReadingOptions

    def __init__(self, options: ReadingOptions, context: Context) -> None:
        self._options = options
        self._cells = {name: Cells.parse(text) for name, text in options.heads.items()}
        missing = [_NO_FLOPY] if self._cells and not find_spec("flopy") else []
        self.manifest = Manifest(uses={}, missing=missing)

    def read(self, values: Values, folder: Path) -> dict[str, Reading]:
        try:
            simulation = Simulation(folder)
            listings = _listings(simulation)
            return {
                "discrepancy": self._discrepancy(listings),
                "well_reduction": self._well_reduction(simulation, listings),
                **dict(self._results(simulation)),
            }
        except ValueError as error:
            raise SimulationError("output", str(error)) from None

    def _discrepancy(self, listings: Sequence[Listing]) -> Reading:
        worst = worst_balance(listings)
        if (percent := abs(worst.discrepancy)) > (limit := self._options.max_discrepancy):
            raise ValueError(
                f"{worst.file}:{worst.line}: {worst.title} is off by {worst.discrepancy:g}% of "
                f"{worst.flow:.4g}, past max_discrepancy ({limit:g}%). Try tighter closure "
                "criteria in the IMS file."
            )
        return Reading(percent, worst.file, worst.line, worst.text, layout="")

    def _well_reduction(self, simulation: Simulation, listings: Sequence[Listing]) -> Reading:
        pairs = zip(simulation.models, listings, strict=True)
        each = [reductions(simulation.folder, model, listing) for model, listing in pairs]
        warnings = tuple(
            f"cells fell dry, and {file} is no list in text, so its wells may have stopped unseen."
            for _, unchecked in each
            for file in unchecked
        )
        found = [reduction for own, _ in each for reduction in own]
        if not found:
            return Reading(0.0, listings[0].name, layout="", warnings=warnings)
        worst = max(found, key=lambda reduction: reduction.percent)
        if (percent := min(worst.percent, 100.0)) > (limit := self._options.max_well_reduction):
            raise ValueError(
                f"{worst.file}:{worst.line}: {worst.sentence}. It lost {percent:.3g}% of its "
                f"rate, past max_well_reduction ({limit:g}%)."
            )
        return Reading(percent, worst.file, worst.line, layout="", warnings=warnings)

    def _results(self, simulation: Simulation) -> Iterator[tuple[str, Reading]]:
        grids: dict[str, Floats] = {}

        def lowest(model: Model) -> Floats:
            if model.name not in grids:
                grids[model.name] = lowest_heads(simulation.folder, model)
            return grids[model.name]

        series = SeriesReader(simulation, self._options.ignore, lowest)
        if files := series.files + series.binary:
            warnings = tuple(
                f"{file.name} is BINARY, and is not read. Have it written as text, or `ignore` it."
                for file in series.binary
            )
            yield "obs", Reading(series.tables(), files[0].name, layout="", warnings=warnings)
        if self._cells:
            file, table = read_heads(simulation, self._cells, lowest)
            yield "head", Reading(table, file, layout="")


def _listings(simulation: Simulation) -> list[Listing]:
    """Return the models' listings, if the simulation reached its end and every step converged."""
    no_convergence = require_normal_end(simulation.folder)
    listings = [Listing.read(simulation.folder, model.listing) for model in simulation.models]
    if no_convergence:
        raise ValueError(no_convergence)
    if not listings:
        raise ValueError(f"{NAME_FILE}: found no model in this file.")
    return listings
