"""What all parsers share: finding files, naming faults, and `valid`."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from simcouple import Context, Manifest, Reading, SimulationError, StudyError, Values
from simcouple_plugins.outputs.parts.file_names import FileName, generalized, neighbours
from simcouple_plugins.outputs.parts.latest import latest_match
from simcouple_plugins.outputs.parts.rules import Rule, RuleError, RuleErrors, Source
from simcouple_plugins.outputs.parts.validity import Condition, heading

# A study gives a reading's warnings itself. This log is for a parser that is used without one.
logger = logging.getLogger(__name__)
logger.addHandler(logging.NullHandler())

LONGEST_QUOTED_LINE = 1000
MOST_FAULTS = 50

_file_name = lru_cache(FileName)  # `locate` builds hundreds of parsers for one name.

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
        self._warned: set[str] = set()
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

    @classmethod
    def latest_glob(cls, folder: Path, name: str) -> str | None:
        """Return the glob for a file within a run's folder, if it is of the last time or step."""
        with suppress(RuleError):
            glob = generalized(name)
            return glob if glob and latest_match(folder, glob) == name else None
        return None

    def read(self, values: Values, folder: Path) -> dict[str, Reading]:
        """Read every output, and check them against `valid`. A failure names every broken rule."""
        readings: dict[str, Reading] = {}
        faults: dict[str, str] = {}
        for file_name, rules in self._passes:
            left = dict(rules)
            # A fault may end the pass, so the other rules are tried without the broken ones.
            while left and len(faults) <= MOST_FAULTS:
                found, broken = self._read_pass(file_name, left, values, folder)
                readings, faults = readings | found, faults | broken
                left = {n: rule for n, rule in left.items() if n not in found and n not in broken}
        if faults:
            raise SimulationError("output", _listed([faults.get(n, "") for n in self._order]))
        for condition in self._conditions:
            readings |= condition.check(values, readings)
        return {name: readings[name] for name in self._order}

    def _read_pass(
        self, file_name: FileName, rules: Mapping[str, AnyRule], values: Values, folder: Path
    ) -> tuple[dict[str, Reading], dict[str, str]]:
        """Return the readings, or else the message of each rule that is known to be broken."""
        file, (first, rule) = file_name.text, next(iter(rules.items()))
        try:
            file = file_name.find(values, folder, latest=rule.latest)
            found = self.read_file(folder / file, rules)
        except (RuleError, ValueError) as error:
            fault = error if isinstance(error, RuleError) else _file_fault(error, folder / file)
            broken = dict.fromkeys(() if fault.output else rules, "")
            for one in fault.each if isinstance(fault, RuleErrors) else [fault]:
                name = one.output or first
                broken[name] = heading(file, one.line, name) + one.message
                broken[name] += one.hint() if len(broken) <= MOST_FAULTS else ""
            return {}, broken
        return {name: self._placed(name, rules[name], x, file) for name, x in found.items()}, {}

    def _placed(self, name: str, rule: AnyRule, reading: Reading, file: str) -> Reading:
        reading = replace(reading, file=file, text=reading.text[:LONGEST_QUOTED_LINE])
        if not rule.warn:
            return replace(reading, layout="", warnings=())
        if reading.warnings and name not in self._warned:
            self._warned.add(name)
            logger.warning("%s%s", heading(file, reading.line, name), " ".join(reading.warnings))
        return reading

    def _group(self, options: Any) -> Iterator[tuple[FileName, dict[str, AnyRule]]]:
        shared = {key: getattr(options, key) for key in self.source.model_fields}
        groups: dict[tuple[Any, ...], dict[str, AnyRule]] = {}
        for name, given in options.read.items():
            inherited = {k: v for k, v in shared.items() if k not in given.model_fields_set}
            rule = given.model_copy(update=inherited)
            source = tuple(getattr(rule, key) for key in shared if key not in ("missing", "warn"))
            groups.setdefault(source, {})[name] = rule
        for rules in groups.values():
            name, rule = next(iter(rules.items()))
            key = f"read.{name}.file" if options.read[name].file is not None else "file"
            if rule.file is None:
                self._faults.append('file: name the file to read, such as "stdout.txt".')
            elif file_name := self._build(key, _file_name, rule.file):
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
    """Do something for each output, and blame each fault on its output."""
    results, faults = {}, {}
    for name, given in by_output.items():
        try:
            results[name] = apply(given)
        except RuleError as error:
            faults[name] = error
    if faults:
        raise RuleErrors(faults)
    return results


def feed(collectors: Mapping[str, Any], item: object) -> None:
    """Add the file's next item to each output's collector."""
    each_rule(collectors, lambda collector: collector.add(item))


def _listed(messages: Iterable[str]) -> str:
    faults = list(filter(None, messages))
    more = [f"More rules are broken than these {MOST_FAULTS}."] if faults[MOST_FAULTS:] else []
    return "\n".join([*faults[:MOST_FAULTS], *more])


def _file_fault(error: ValueError, path: Path) -> RuleError:
    match = re.fullmatch(r"(?::(\d+))?:? ?(.*)", str(error).removeprefix(path.name), re.DOTALL)
    assert match
    hint = neighbours(path) if "no such file" in match[2] else ""
    return RuleError(int(match[1]) if match[1] else None, match[2] + hint)
