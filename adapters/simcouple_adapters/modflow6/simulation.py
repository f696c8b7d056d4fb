"""What a simulation's input files say of its models, and of the files that it will write."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from simcouple_adapters.modflow6.blocks import Entry, blocks, options

NAME_FILE, LISTING = "mfsim.nam", "mfsim.lst"
ADDED = ".simcouple.csv"
"""How the files end that the adapter has MODFLOW write for its own checks."""
GRIDS = {"DIS6": ("layer", "row", "column"), "DISV6": ("layer", "cell"), "DISU6": ("node",)}


@dataclass(frozen=True)
class Package:
    """An input file that a name file lists: a package, an exchange or a solution."""

    kind: str
    file: str
    options: Sequence[Entry]

    def option(self, keyword: str) -> Entry | None:
        """Return the line that sets an option."""
        return next((entry for entry in self.options if entry.keyword() == keyword), None)

    def output(self, keyword: str) -> str | None:
        """Return the file that an option such as `HEAD FILEOUT` names."""
        names = (entry.after("FILEOUT") for entry in self.options if entry.keyword() == keyword)
        return next(filter(None, names), None)


@dataclass(frozen=True)
class Model:
    """One model of flow, transport or particle tracking."""

    kind: str
    name: str
    listing: str
    newton: bool
    packages: Sequence[Package]

    @property
    def grid(self) -> Package:
        """Its discretization."""
        for package in self.packages:
            if package.kind in GRIDS:
                return package
        raise ValueError(f'{NAME_FILE}: the model "{self.name}" has none of {", ".join(GRIDS)}.')

    @property
    def grid_file(self) -> str:
        """Where MODFLOW writes its binary grid."""
        return self.grid.output("GRB6") or f"{self.grid.file}.grb"


@dataclass(frozen=True)
class ObservationFile:
    """A CONTINUOUS block. Each entry holds an observation's name, its type and its place."""

    name: str
    begin: Entry
    entries: Sequence[Entry]
    model: Model | None
    """The model whose cells it observes. A package's or an exchange's observations have none."""


class Simulation:
    """The input files in a run's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.models: list[Model] = []
        self._shared: list[Package] = []
        for begin, entries in blocks(folder, NAME_FILE):
            if begin.keyword(1) == "MODELS":
                self.models += [
                    self._model(*entry.words[:3]) for entry in entries if entry.words[2:]
                ]
            elif begin.keyword(1) in ("EXCHANGES", "SOLUTIONGROUP"):
                self._shared += self._packages(entries)
        self.observations = [
            ObservationFile(name, begin, entries, model if package.kind == "OBS6" else None)
            for model, package in self._each_package()
            for source in _observation_inputs(package)
            for begin, entries in blocks(folder, source)
            if (name := begin.after("FILEOUT")) and entries
        ]

    def outputs(self) -> Iterator[str]:
        """Yield the listings, the grids that are read, and whatever follows FILEOUT."""
        yield LISTING
        yield from (model.listing for model in self.models)
        yield from (file.name for file in self.observations)
        for model, package in self._each_package():
            yield from filter(None, (entry.after("FILEOUT") for entry in package.options))
            if model and model.newton and package.kind in GRIDS:
                yield model.grid_file

    def _each_package(self) -> Iterator[tuple[Model | None, Package]]:
        yield from ((model, package) for model in self.models for package in model.packages)
        yield from ((None, package) for package in self._shared)

    def _model(self, kind: str, file: str, name: str) -> Model:
        own = Package(kind.upper(), file, options(self.folder, file))
        named = own.option("LIST")
        listing = named.after("LIST") if named else None
        packages = [
            package
            for begin, entries in blocks(self.folder, file)
            if begin.keyword(1) == "PACKAGES"
            for package in self._packages(entries)
        ]
        newton = own.kind == "GWF6" and bool(own.option("NEWTON"))
        default = f"{file.removesuffix(PurePath(file).suffix)}.lst"
        return Model(own.kind, name, listing or default, newton, packages)

    def _packages(self, entries: Sequence[Entry]) -> list[Package]:
        return [
            Package(entry.keyword(), entry.words[1], options(self.folder, entry.words[1]))
            for entry in entries
            if entry.words[1:]
        ]


def _observation_inputs(package: Package) -> list[str]:
    if package.kind == "OBS6":
        return [package.file]
    names = (entry.after("FILEIN") for entry in package.options if entry.keyword() == "OBS6")
    return list(filter(None, names))
