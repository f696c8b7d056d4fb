"""The sections of a study that say how to simulate: adapters, modules and stages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from simcouple.contracts import Context, manifest_of
from simcouple.errors import StudyError, blaming, suggest
from simcouple.pipeline.stage import Module, Stage
from simcouple.problem.deferred import merged
from simcouple.problem.problem import Problem
from simcouple.problem.values import RESERVED
from simcouple.registry import Registry
from simcouple.study.by_hand import stand_in
from simcouple.study.faults import Faults
from simcouple.study.sections.constants import read_constant
from simcouple.study.sections.names import Names

DEFAULT_PLUGINS = {"input": "template", "launcher": "process", "output": "text"}
SECTIONS = ("adapter", *DEFAULT_PLUGINS)
STAGE_KEYS = ("name", "constants", *SECTIONS)

Table = Mapping[str, Any]


@dataclass(frozen=True)
class StageReader:
    """Builds a study's stages, and checks the names that each module uses and gives."""

    registry: Registry
    context: Context
    problem: Problem
    names: Names
    faults: Faults

    def read(self, document: Table) -> tuple[Stage, ...]:
        """Return the `[[stages]]`, or the one stage that the study's own sections make."""
        if "stages" not in document:
            return (self._stage(document, ""),)
        for section in filter(document.__contains__, SECTIONS):
            self.faults.add(section, f"with [[stages]], write it in a stage, as [stages.{section}]")
        tables = self._tables("stages", document["stages"])
        if not tables:
            self.faults.add("stages", "there must be at least one")
        return tuple(self._sub_stage(table, index) for index, table in enumerate(tables))

    def _sub_stage(self, table: Table, index: int) -> Stage:
        key = f"stages[{index}]"
        for other in table.keys() - STAGE_KEYS:
            self.faults.add(f"{key}.{other}", f"unknown key.{suggest(other, STAGE_KEYS)}")
        name = None if "name" not in table else str(table["name"])
        before, was_open = dict(self.names.declared), self.names.open
        constants = self._constants(f"{key}.constants", table.get("constants", {}))
        context = replace(self.context, constants={**self.context.constants, **constants})
        stage = replace(self, context=context)._stage(table, f"{key}.")
        for own in constants.keys() - before.keys():
            del self.names.declared[own]
        if name is not None:  # The rest of the study knows its outputs by its name alone.
            self.names.declared, self.names.open = before, was_open
            self.names.declare_own(name, f"{key}.name")
        return replace(stage, name=name, subfolder=name or f"stage{index + 1}", constants=constants)

    def _constants(self, key: str, section: Any) -> dict[str, Any]:
        """Read a stage's constants, which may stand in for the study's."""
        constants, uncertain = {}, {each.name for each in self.problem.scatter.uncertain}
        for name, entry in self.faults.table(key, section).items():
            if name not in self.problem.constants or name in uncertain:
                self.names.declare_own(name, f"{key}.{name}")
            with self.faults.at(f"{key}.{name}"):
                constants[name] = read_constant(name, entry, self.context.study_dir, self.faults)
        return constants

    def _stage(self, table: Table, prefix: str) -> Stage:
        packaged = self._adapter(f"{prefix}adapter", table["adapter"]) if "adapter" in table else {}
        if packaged is None:
            self.names.open = True
            return Stage()
        lacks_launcher = table.get("launcher", []) == [] and not packaged.get("launcher")
        if lacks_launcher and prefix:
            advice = "Add [launcher] with a command, or an [adapter]"
            self.faults.add(f"{prefix}launcher", f"there is no way to simulate. {advice}")
        inputs = self._modules("input", prefix, table, packaged)
        model_dir = next(filter(None, (module.manifest.model_dir for module in inputs)), None)
        informed = replace(self, context=replace(self.context, model_dir=model_dir))
        launchers = informed._modules("launcher", prefix, table, packaged)
        if lacks_launcher:
            launchers, self.names.open = (stand_in(self.problem),), True
        outputs = self._modules("output", prefix, table, packaged)
        return Stage(inputs=inputs, launchers=launchers, outputs=outputs)

    def _modules(self, kind: str, prefix: str, table: Table, packaged: Table) -> tuple[Module, ...]:
        key = prefix + kind
        theirs, own = (self._tables(key, source.get(kind, [])) for source in (packaged, table))
        first = _adapters_place(own) if theirs and kind == "launcher" else 0
        tables = [*own[:first], *_combine(theirs, own[first:])]
        keys = [f"{key}[{index}]" if len(tables) > 1 else key for index in range(len(tables))]
        built = [self._module(kind, *pair) for pair in zip(keys, tables, strict=True)]
        return tuple(filter(None, built))

    def _tables(self, key: str, section: Any) -> list[Table]:
        entries = section if isinstance(section, list | tuple) else [section]
        return [self.faults.table(key, entry) for entry in entries]

    def _adapter(self, key: str, section: Any) -> Table | None:
        with self.faults.at(key):
            table = self.faults.table(key, section)
            if "plugin" not in table:
                raise StudyError(
                    f"plugin: name one of {', '.join(self.registry.listing('adapter'))}."
                )
            try:
                adapter = self._build("adapter", table)
            except StudyError as error:
                hint = " Options of its parts go under [input], [launcher] or [output]."
                faults = (fault + hint * fault.endswith("unknown key.") for fault in error.args)
                raise StudyError(*faults) from None
            with blaming(f'the plugin "{table["plugin"]}"'):
                return dict(adapter.sections())
        return None

    def _module(self, kind: str, key: str, given: Table) -> Module | None:
        table = {"plugin": DEFAULT_PLUGINS[kind], **given}
        with self.faults.at(key):
            plugin = self._build(kind, table)
            module = Module(kind, key, table, plugin, manifest_of(plugin))
            self._check_names(module)
            return module
        self.names.open |= kind != "launcher" or table["plugin"] != DEFAULT_PLUGINS[kind]
        return None

    def _build(self, kind: str, table: Table) -> Any:
        plugin, options = self.registry.configure(kind, table, self.context.study_dir)
        with blaming(f'the plugin "{table["plugin"]}"'):
            return plugin(options, self.context)

    def _check_names(self, module: Module) -> None:
        for name, where in (module.manifest.uses or {}).items():
            self.names.require(self.problem.roots([name]), f"{module.key}.{where}", RESERVED)
        for name in module.manifest.gives or ():
            self.names.declare(name, module.key)
        self.names.open |= module.manifest.gives is None


def _adapters_place(launchers: Sequence[Table]) -> int:
    """Return which table is an adapter's launcher: the first that names nothing to run."""
    return next((n for n, x in enumerate(launchers) if not x.keys() & {"plugin", "command"}), 0)


def _combine(packaged: Sequence[Table], own: Sequence[Table]) -> list[Table]:
    """Merge a study's first table over an adapter's, unless it names a plugin to replace that."""
    if packaged and own and "plugin" not in own[0]:
        return [merged(packaged[0], own[0]), *packaged[1:], *own[1:]]
    return list(own or packaged)
