"""What the four parsers share: finding files, naming faults, and `valid`."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from simcouple import Context, Manifest, Reading, SimulationError, StudyError, Values
from simcouple_plugins.outputs.parts.file_names import FileName, neighbours
from simcouple_plugins.outputs.parts.rules import Rule, RuleError, Source
from simcouple_plugins.outputs.parts.validity import Condition, heading

LONGEST_QUOTED_LINE = 1000

AnyRule = TypeVar("AnyRule", bound=Rule)
Given = TypeVar("Given")
Built = TypeVar("Built")


class ParserOptions(Source):
    valid: tuple[str, ...] = ()
    """Conditions such as "abs(imbalance) < 1". A run that breaks one fails."""


class FileParser(ABC, Generic[AnyRule]):
    """Reads each file once for all the rules that name it."""

    Options: ClassVar[type[ParserOptions]]
    source: ClassVar[type[Source]] = Source
    """The keys that rules inherit, and that must agree for rules to share a pass."""

    def __init__(self, options: Any, context: Context) -> None:
        self._order = list(options.read)
        self._faults: list[str] = []
        self._uses: dict[str, str] = {}
        self._passes = list(self._group(options))
        self._conditions = list(self._compile(options.valid))
        if not (options.read or options.valid):
            self._faults.append("read: give a rule for each output, as in read.mass = { ... }.")
        if self._faults:
            raise StudyError(*dict.fromkeys(self._faults))
        self.manifest = Manifest(uses=self._uses, gives=self._order)

    @abstractmethod
    def read_file(self, path: Path, rules: Mapping[str, AnyRule]) -> Mapping[str, Reading]:
        """Apply rules that share a source. Raise `RuleError`, or `ValueError("NAME[:LINE]: ")`."""

    def read(self, values: Values, folder: Path) -> dict[str, Reading]:
        """Read every output, and check them against `valid`."""
        readings: dict[str, Reading] = {}
        for file_name, rules in self._passes:
            readings |= self._read_pass(file_name, rules, values, folder)
        for condition in self._conditions:
            condition.check(values, readings)
        return {name: readings[name] for name in self._order}

    def _read_pass(
        self, file_name: FileName, rules: Mapping[str, AnyRule], values: Values, folder: Path
    ) -> dict[str, Reading]:
        file = file_name.text
        try:
            file = file_name.find(values, folder, latest=next(iter(rules.values())).latest)
            found = self.read_file(folder / file, rules)
        except (RuleError, ValueError) as error:
            fault = error if isinstance(error, RuleError) else _file_fault(error, folder / file)
            start = heading(file, fault.line, fault.output or next(iter(rules)))
            raise SimulationError("output", start + fault.message) from None
        return {
            name: replace(one, file=file, text=one.text[:LONGEST_QUOTED_LINE])
            for name, one in found.items()
        }

    def _group(self, options: Any) -> Iterator[tuple[FileName, dict[str, AnyRule]]]:
        shared = {key: getattr(options, key) for key in self.source.model_fields}
        groups: dict[tuple[Any, ...], dict[str, AnyRule]] = {}
        for name, given in options.read.items():
            inherited = {k: v for k, v in shared.items() if k not in given.model_fields_set}
            rule = given.model_copy(update=inherited)
            source = tuple(getattr(rule, key) for key in shared if key != "missing")
            groups.setdefault(source, {})[name] = rule
        for rules in groups.values():
            name, rule = next(iter(rules.items()))
            key = f"read.{name}.file" if options.read[name].file is not None else "file"
            if rule.file is None:
                self._faults.append('file: name the file to read, such as "stdout.txt".')
            elif file_name := self._build(key, FileName, rule.file):
                self._uses |= dict.fromkeys(sorted(file_name.uses), key)
                yield file_name, rules

    def _compile(self, valid: tuple[str, ...]) -> Iterator[Condition]:
        for number, text in enumerate(valid):
            if condition := self._build(key := f"valid[{number}]", Condition, text):
                self._uses |= dict.fromkeys(sorted(condition.names - set(self._order)), key)
                yield condition

    def _build(self, key: str, kind: Callable[[str], Built], text: str) -> Built | None:
        try:
            return kind(text)
        except ValueError as error:
            self._faults.append(f"{key}: {error}")
            return None


def each_rule(by_output: Mapping[str, Given], apply: Callable[[Given], Built]) -> dict[str, Built]:
    """Do something for each output, and blame a fault on that output."""
    results = {}
    for name, given in by_output.items():
        try:
            results[name] = apply(given)
        except RuleError as error:
            raise RuleError(error.line, error.message, name) from None
    return results


def feed(collectors: Mapping[str, Any], item: object) -> None:
    """Add the file's next item to each output's collector."""
    each_rule(collectors, lambda collector: collector.add(item))


def _file_fault(error: ValueError, path: Path) -> RuleError:
    match = re.fullmatch(r"(?::(\d+))?:? ?(.*)", str(error).removeprefix(path.name), re.DOTALL)
    assert match
    hint = neighbours(path) if "no such file" in match[2] else ""
    return RuleError(int(match[1]) if match[1] else None, match[2] + hint)
