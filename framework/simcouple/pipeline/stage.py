"""A stage: its modules, and the three steps that they take in one folder."""

import errno
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from simcouple.contracts import (
    Control,
    Manifest,
    Reading,
    SupportsDetach,
    SupportsIdentity,
    SupportsReach,
)
from simcouple.errors import (
    EXHAUSTED,
    FailureKind,
    SimulationError,
    StudyError,
    UnavailableError,
    describe,
)
from simcouple.problem.problem import Problem, simulator_view
from simcouple.problem.values import Values, plain


@dataclass(frozen=True)
class Module:
    """An input interface, launcher or output parser, with the table that it was built from."""

    kind: str
    key: str
    """Where the table stands in the study, such as `stages[0].input`."""
    table: Mapping[str, Any]
    plugin: Any
    manifest: Manifest = field(default_factory=Manifest)

    @cached_property
    def decisive(self) -> Mapping[str, Any]:
        """Those of its options that can change a result."""
        idle = {"name", *self.manifest.limits}
        return {key: value for key, value in self.table.items() if key not in idle}

    @cached_property
    def preloaded(self) -> list[Path]:
        """The files that it read once, when it was built. All of a parser's count as such."""
        files = self.manifest.files
        return list(files if self.kind == "output" else self.manifest.preloaded)

    @cached_property
    def live(self) -> list[Path]:
        """The files that each run reads anew."""
        preloaded = set(self.preloaded)
        return [file for file in self.manifest.files if file not in preloaded]

    @cached_property
    def _offers(self) -> set[type]:
        protocols: tuple[type, ...] = (SupportsIdentity, SupportsReach)
        return {protocol for protocol in protocols if isinstance(self.plugin, protocol)}

    def identity(self, values: Values) -> Any:
        """Return what decides a launch beside the files."""
        if SupportsIdentity not in self._offers:
            return [self.decisive, values]
        own = self.call("input", self.plugin.identity, values)
        restated = own.keys() - values.keys() if isinstance(own, dict) else ()
        return [{key: x for key, x in self.decisive.items() if key not in restated}, own]

    def reached(self, values: Values) -> Sequence[Path]:
        """Return the files that a launch reaches beside those of the manifest."""
        if SupportsReach not in self._offers:
            return ()
        return list(self.call("input", self.plugin.reached_files, values))

    def call(self, kind: FailureKind, method: Callable[..., Any], *arguments: Any) -> Any:
        """Call one of the plugin's methods, and turn a crash into a failure that names it."""
        try:
            returned = method(*arguments)
        except (SimulationError, StudyError, UnavailableError):
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise
            if isinstance(error, OSError) and error.errno in EXHAUSTED:
                advice = "No design is blamed. Run the study again, perhaps with fewer workers."
                raise UnavailableError(f"{self.title}: {error.strerror}. {advice}") from error
            raise SimulationError(kind, f"{self.title}: {describe(error)}") from error
        return {} if returned is None else returned

    def read(self, values: Values, folder: Path) -> dict[str, Reading]:
        """Run an output parser, which may give bare values in place of readings."""
        found = self.call("output", self.plugin.read, values, folder)
        found = {name: x if isinstance(x, Reading) else Reading(x, "") for name, x in found.items()}
        accepted = self.accept({name: x.value for name, x in found.items()}, values, "output")
        return {name: replace(found[name], value=value) for name, value in accepted.items()}

    @property
    def title(self) -> str:
        """How a message names it."""
        return f'{self.key} "{self.table["plugin"]}"'

    def accept(self, returned: Any, values: Values, kind: FailureKind) -> dict[str, Any]:
        """Return the plugin's values as plain data, if their names are free."""
        if not isinstance(returned, Mapping):
            message = f"{self.title} returned {returned!r:.60}, not a dict of named values."
            raise SimulationError(kind, message)
        if clashes := sorted(returned.keys() & values.keys()):
            raise StudyError(f'{self.title} returned "{clashes[0]}", a name that is already taken.')
        try:
            return {str(name): plain(value, name) for name, value in returned.items()}
        except ValueError as error:
            raise SimulationError(kind, f"output {error}.") from None


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One simulator's modules. Each sees the values that those before it gave."""

    inputs: tuple[Module, ...] = ()
    launchers: tuple[Module, ...] = ()
    outputs: tuple[Module, ...] = ()
    name: str | None = None
    subfolder: str = ""
    constants: Values = field(default_factory=dict)

    @property
    def modules(self) -> tuple[Module, ...]:
        """All of them, in order."""
        return (*self.simulating, *self.outputs)

    @property
    def simulating(self) -> tuple[Module, ...]:
        """Those whose work reaches the simulator."""
        return (*self.inputs, *self.launchers)

    def named(self, outputs: Values) -> Values:
        """Return this stage's outputs as the rest of the study sees them."""
        return {self.name: outputs} if self.name and outputs else outputs

    def own(self, outputs: Values) -> Values:
        """Undo `named`."""
        own: Values = outputs.get(self.name, {}) if self.name else outputs
        return own

    @cached_property
    def detaches(self) -> bool:
        """Whether all of its launchers can outlive the process that starts them."""
        return all(isinstance(module.plugin, SupportsDetach) for module in self.launchers)

    def receipts(self, stem: str) -> list[Path]:
        """Return the receipt of each launcher, for the run whose receipts begin like this."""
        count = len(self.launchers)
        return [Path(f"{stem}-{self.subfolder}-{n}-of-{count}") for n in range(1, count + 1)]

    def write(self, see: Callable[[Values], Values], folder: Path) -> Values:
        """Run the input interfaces. `see` adds the study's values to those given so far."""
        given: dict[str, Any] = {}
        for module in self.inputs:
            values = see(given)
            returned = module.call("input", module.plugin.write, values, folder)
            given |= module.accept(returned, values, "input")
        return given

    def launch(
        self, see: Callable[[Values], Values], folder: Path, control: Control, stem: str | None
    ) -> Values:
        """Run the launchers, detached if their receipts have a stem."""
        given: dict[str, Any] = {}
        receipts = iter(self.receipts(stem) if stem else ())
        for number, module in enumerate(self.launchers, 1):
            values, turn = see(given), (number, len(self.launchers))
            control = Control(control.cancelled, control.cores, next(receipts, None), turn)
            returned = module.call("error", module.plugin.launch, values, folder, control)
            given |= module.accept(returned, values, "output")
        return given

    def withdraw(self, stem: str) -> Values | None:
        """End a detached run. Return what its launchers gave, if all had already ended well."""
        each: list[Values | None] = []
        for module, receipt in zip(self.launchers, self.receipts(stem), strict=True):
            try:
                returned = module.plugin.withdraw(receipt) if receipt.exists() else None
                each.append(returned and module.accept(returned, {}, "output"))
            except SimulationError:
                each.append(None)
        given = {name: x for values in each for name, x in (values or {}).items()}
        return None if None in each else given

    def read(self, see: Callable[[Values], Values], folder: Path) -> dict[str, Reading]:
        """Run the output parsers. After a fault, those that need nothing of it still report."""
        readings: dict[str, Reading] = {}
        faults: list[SimulationError] = []
        for module in self.outputs:
            values = see({name: reading.value for name, reading in readings.items()})
            uses = module.manifest.uses
            if not faults or (uses is not None and uses.keys() <= values.keys()):
                try:
                    readings |= module.read(values, folder)
                except SimulationError as error:
                    faults.append(error)
        if faults[1:]:
            raise SimulationError(faults[0].kind, "\n".join(fault.message for fault in faults))
        if faults:
            raise faults[0]
        return readings


def reach(problem: Problem, modules: Iterable[Module]) -> Callable[[str], bool]:
    """Return a test for whether a name's value can affect these modules."""
    uses = [module.manifest.uses for module in modules]
    if None in uses:
        return lambda name: name not in problem.derived or name in simulator_view(problem).derived
    return problem.roots(name for names in uses for name in names or ()).__contains__
