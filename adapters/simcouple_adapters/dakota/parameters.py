"""The input interface that writes Dakota's parameters file."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

import simcouple
from simcouple import Context, Listed, Manifest, SimulationError, Values, Variable

Entry = tuple[Any, str, str]
"""A value, its tag in the standard format, and its tag in the aprepro format."""
Labelled = Sequence[tuple[Any, str]]

_INDENT = " " * 20
_VALUE_ONLY = 1
"""The active set vector's request for a response's value, with no derivatives."""
_EVAL_ID = 1
"""A running number would make equal designs' files differ, and so be simulated twice."""


class DakotaParameters:
    """Write a design as Dakota's parameters file."""

    class Options(simcouple.Options):
        file: str = "params.in"
        """The file's name in the run's folder."""
        format: Literal["standard", "aprepro", "json"] = "standard"
        """Which of Dakota's formats the driver reads."""
        responses: list[str]
        """The descriptors of the responses to ask for, in order."""
        variables: list[str] | None = None
        """The values to write, in order. By default all variables, in Dakota's order of types."""
        analysis_components: Sequence[str] = ()
        """Words that are passed on to the driver."""
        driver: str = "driver"
        """The driver's name, which tags the analysis components."""

    def __init__(self, options: Options, context: Context) -> None:
        self._options = options
        by_type = [variable.name for variable in sorted(context.variables, key=_type_order)]
        self._names = by_type if options.variables is None else options.variables
        self._discrete = {v.name for v in context.variables if _type_order(v)}
        self.manifest = Manifest(uses=dict.fromkeys(self._names, "variables"), gives=())

    def write(self, values: Values, folder: Path) -> Values:
        elements = [(name, *pair) for name in self._names for pair in _elements(name, values[name])]
        variables = [(value, label) for _, value, label in elements]
        continuous = [
            (place, label)
            for place, (name, value, label) in enumerate(elements, 1)
            if isinstance(value, float) and name not in self._discrete
        ]
        if self._options.format == "json":
            text = json.dumps(self._document(variables, continuous), indent=4, ensure_ascii=False)
        else:
            line = _aprepro if self._options.format == "aprepro" else _standard
            entries = self._entries(variables, continuous)
            text = "".join(f"{_INDENT}{line(*entry)}\n" for entry in entries)
        (folder / self._options.file).write_text(text, encoding="utf-8")
        return {}

    def _document(self, variables: Labelled, continuous: Labelled) -> dict[str, Any]:
        """Dakota writes the keys in alphabetical order, and a driver may count on its lines."""
        options = self._options
        return {
            "analysis_components": [
                {"component": word, "driver": options.driver}
                for word in options.analysis_components
            ],
            "derivative_variables": [place for place, _ in continuous],
            "eval_id": str(_EVAL_ID),
            "metadata": [],
            "responses": [{"active_set": _VALUE_ONLY, "label": r} for r in options.responses],
            "variables": [{"label": label, "value": value} for value, label in variables],
        }

    def _entries(self, variables: Labelled, continuous: Labelled) -> Iterator[Entry]:
        options = self._options
        yield from _block("variables", "VARS", "", variables)
        yield from _block("functions", "FNS", "ASV", [(_VALUE_ONLY, r) for r in options.responses])
        yield from _block("derivative_variables", "DER_VARS", "DVV", continuous)
        components = [(word, options.driver) for word in options.analysis_components]
        yield from _block("analysis_components", "AN_COMPS", "AC", components)
        yield _EVAL_ID, "eval_id", "DAKOTA_EVAL_ID"
        yield from _block("metadata", "METADATA", "MD", [])


def _type_order(variable: Variable) -> int:
    """Dakota writes continuous variables, then integer ranges, then sets: integer, text, real."""
    domain = variable.domains[0]
    if not isinstance(domain, Listed):
        return int(domain.integer)
    kinds = {type(value) for value in domain.values}
    return 3 if str in kinds else 4 if float in kinds else 2


def _elements(name: str, value: Any) -> list[tuple[Any, str]]:
    """Return each single value with its descriptor. A vector's are numbered from 1, as `x1`."""
    if isinstance(value, list):
        return [pair for n, item in enumerate(value, 1) for pair in _elements(f"{name}{n}", item)]
    if isinstance(value, dict):
        raise SimulationError("input", f'"{name}" is a table, which a parameters file cannot hold.')
    return [(value, name)]


def _block(title: str, keyword: str, prefix: str, items: Labelled) -> Iterator[Entry]:
    yield len(items), title, f"DAKOTA_{keyword}"
    for number, (value, label) in enumerate(items, 1):
        tag = f"{prefix}_{number}:{label}" if prefix else label
        yield value, tag, tag


def _text(value: Any) -> str:
    return f"{value:.15e}" if isinstance(value, float) else str(value)


def _standard(value: Any, tag: str, _: str) -> str:
    return f" {_text(value):>22} {tag}"


def _aprepro(value: Any, _: str, tag: str) -> str:
    text = f'{" " * 21}"{value}"' if isinstance(value, str) else f"{_text(value):>22}"
    return f"{{ {tag:<15} = {text} }}"
