"""The input interface that readies a written simulation for the checks of its results."""

from collections.abc import Callable
from pathlib import Path

import simcouple
from simcouple import Context, Manifest, SimulationError, Values
from simcouple_adapters.modflow6.blocks import Entry
from simcouple_adapters.modflow6.simulation import ADDED, GRIDS, Package, Simulation
from simcouple_adapters.modflow6.wells import reduction_option

_STAY = "is outside the run's folder, where all runs would share it. Name a file within the model's"


class Modflow6Input:
    """Remove a simulation's old results, and have MODFLOW write what the checks need.

    That is the reduced rates of wells and, under NEWTON, the grid and the head at each drawdown.
    """

    class Options(simcouple.Options):
        pass

    manifest = Manifest(uses={}, gives=())

    def __init__(self, options: Options, context: Context) -> None:
        pass

    def write(self, values: Values, folder: Path) -> Values:
        simulation = Simulation(folder)
        # A file that several models share is changed once.
        packages = {
            package.file: (package, model.newton)
            for model in sorted(simulation.models, key=lambda model: model.newton)
            for package in model.packages
        }
        for package, newton in packages.values():
            if newton and package.kind in GRIDS and (entry := package.option("NOGRB")):
                _replace(folder, entry, lambda line: b"")
            _ask_for_reductions(folder, package)
        _ask_for_heads(simulation)
        for name in Simulation(folder).outputs():
            _make_room(_within(folder, name))
        return {}


def _make_room(result: Path) -> None:
    """Remove an old result, and make its folder, which MODFLOW does not."""
    try:
        result.parent.mkdir(parents=True, exist_ok=True)
        result.unlink(missing_ok=True)
    except OSError as error:
        raise SimulationError("input", f"MODFLOW could not write its result: {error}") from None


def _ask_for_reductions(folder: Path, package: Package) -> None:
    keyword = reduction_option(package)
    if not keyword or package.output(keyword):
        return
    option = f'  {keyword} FILEOUT "{package.file}{ADDED}"\n'.encode()
    if package.options:
        _replace(folder, package.options[-1], lambda line: line.rstrip() + b"\n" + option)
    elif (folder / package.file).is_file():
        _add_options_block(_within(folder, package.file), option)


def _add_options_block(path: Path, option: bytes) -> None:
    """Give options to a file whose block of them is empty or absent."""
    lines = path.read_bytes().splitlines(keepends=True)
    begins = (n for n, x in enumerate(lines, 1) if x.upper().split()[:2] == [b"BEGIN", b"OPTIONS"])
    at = next(begins, 0)
    lines.insert(at, option if at else b"BEGIN OPTIONS\n" + option + b"END OPTIONS\n")
    _save(path, b"".join(lines))


def _ask_for_heads(simulation: Simulation) -> None:
    """Observe the head beside each drawdown, which alone does not show that its cell is dry."""
    asked = {file.name for file in simulation.observations}
    for file in simulation.observations:
        heads = [
            f'  "{entry.words[0]}" HEAD {" ".join(entry.words[2:])}\n'
            for entry in file.entries
            if entry.keyword(1) == "DRAWDOWN"
        ]
        if heads and file.model and file.model.newton and file.name + ADDED not in asked:
            block = (
                f'\nBEGIN CONTINUOUS FILEOUT "{file.name}{ADDED}"\n{"".join(heads)}END CONTINUOUS\n'
            )
            path = _within(simulation.folder, file.begin.file)
            _save(path, path.read_bytes() + block.encode())


def _replace(folder: Path, entry: Entry, change: Callable[[bytes], bytes]) -> None:
    path = _within(folder, entry.file)
    lines = path.read_bytes().splitlines(keepends=True)
    lines[entry.line - 1] = change(lines[entry.line - 1])
    _save(path, b"".join(lines))


def _save(path: Path, content: bytes) -> None:
    path.unlink()  # It may be a link to the user's own file.
    path.write_bytes(content)


def _within(folder: Path, name: str) -> Path:
    """Return a file that is to be written, which must be this run's own."""
    path = folder / name
    if not path.parent.resolve().is_relative_to(folder.resolve()):
        raise SimulationError("input", f'"{name:.200}" {_STAY} folder.')
    return path
