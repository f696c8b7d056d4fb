"""The study that stands for a PEST project."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from simcouple import StudyError
from simcouple_adapters.paths import relative
from simcouple_adapters.pest.commands import command_notes, launchers
from simcouple_adapters.pest.control import ControlFile, Observation
from simcouple_adapters.pest.differences import (
    GREATER_THAN,
    LESS_THAN,
    differences,
    refuse_unsupported,
)
from simcouple_adapters.pest.loading import identifier
from simcouple_adapters.pest.model import ModelFiles
from simcouple_adapters.pest.parameters import Parameter
from simcouple_adapters.pest.toml_text import toml_comment, toml_literal, toml_table

MOST_GROUPS = 1000

_TABLE = "simulated"
_TAKEN = ("seed", "python", "study_dir", "pi", "phi", _TABLE)
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")  # Windows allows no file of these names.
_FORMULA_START = re.compile(r"'*[=+\-@]")  # A quote before it keeps it text in a spreadsheet.
_PESTS_RESULTS = (".jco", ".jcb", ".rei", ".rns")
_LONGEST_NAME = 200
_LONGEST_CHAIN = 20
_RUNS_PER_PARAMETER = 10


def convert(path: Path, study: Path) -> tuple[dict[Path, str], list[str]]:
    """Return the files of a project's study, and notes on where it differs from PEST."""
    control = ControlFile.read(path)
    refuse_unsupported(control)
    model = ModelFiles.of(control)
    notes = [*command_notes(control), *model.notes(control), *differences(control)]
    return Conversion(control, model, study).files(notes), notes


class Names:
    """Gives PEST's names ones that formulas can spell, and that differ from each other."""

    def __init__(self, parameters: Iterable[str]) -> None:
        self._taken = set(_TAKEN)
        # A name that needs no change goes first, so that no changed one takes its place.
        ordered = sorted(parameters, key=lambda name: identifier(name) != name)
        self.parameters = {name: self.new(name) for name in ordered}

    def new(self, wanted: str) -> str:
        """Claim a name like this one."""
        name = stem = identifier(wanted[:_LONGEST_NAME])
        number = 1
        while name in self._taken or _DEVICES.fullmatch(name):
            name = f"{stem}_{(number := number + 1)}"
        self._taken.add(name)
        return name


class Conversion:
    """Writes a study's sections, and a table of measurements for each observation group."""

    def __init__(self, control: ControlFile, model: ModelFiles, study: Path) -> None:
        self._control, self._model, self._study = control, model, study
        self._tables = study.with_suffix(".observations")
        names = Names(control.parameters)
        self._names = names.parameters
        self._sets = _observation_sets(control, names)
        self._unweighted = names.new("unweighted")

    def files(self, notes: Sequence[str]) -> dict[Path, str]:
        """Return the text of each file, the study first."""
        sections = [
            self._heading(notes),
            *self._parameters(),
            *self._inputs(),
            *(toml_table("[[launcher]]", table) for table in launchers(self._control)),
            self._output(),
            *map(self._observations, self._sets),
            self._objectives(),
            self._run(),
        ]
        counted = {x.name for x in self._control.weighted}
        groups = {members[0].group for members in self._sets.values() if not members[0].terms}
        rest = [x for x in self._control.observations if x.group not in groups]
        tables = {**self._sets, self._unweighted: [x for x in rest if x.name not in counted]}
        return {
            self._study: "\n\n".join(filter(None, sections)) + "\n",
            **{self._tables / f"{name}.csv": _csv(rows) for name, rows in tables.items() if rows},
        }

    def _heading(self, notes: Sequence[str]) -> str:
        opening = (
            f"The PEST project {self._control.path.name}. From here on, edit this study and the "
            f"tables in {self._tables.name}: the control file is not read again."
        )
        return "\n#\n".join(map(toml_comment, [opening, *notes]))

    def _parameters(self) -> Iterator[str]:
        sections: dict[str, list[str]] = {"variables": [], "constants": [], "derived": []}
        for parameter in self._control.parameters.values():
            section, entry = self._entry(parameter)
            name = self._names[parameter.name]
            origin = (
                f"   {toml_comment(parameter.name, wrap=False)}" if name != parameter.name else ""
            )
            sections[section].append(f"{name} = {toml_literal(entry)}{origin}")
        return ("\n".join([f"[{name}]", *lines]) for name, lines in sections.items() if lines)

    def _entry(self, parameter: Parameter) -> tuple[str, Any]:
        if parameter.parent:
            start = self._control.parameters[parameter.parent].value
            return "derived", f"{parameter.value!r} * ({self._names[parameter.parent]} / {start!r})"
        if not parameter.adjustable:
            return "constants", parameter.value
        bounds = {"min": parameter.lower, "max": parameter.upper, "start": parameter.value}
        return "variables", bounds | ({"log": True} if parameter.transform == "log" else {})

    def _inputs(self) -> Iterator[str]:
        folder, settings = self._control.path.parent, self._control.settings
        bulky = filter(Path.exists, map(self._control.path.with_suffix, _PESTS_RESULTS))
        left_out = [*(folder / name for name in self._model.instructions), *bulky]
        tables = relative(self._tables, folder)
        if not (tables.anchor or os.pardir in tables.parts):
            left_out.append(self._tables.with_stem("*"))
        advice = toml_comment(
            "Each run gets a copy of this folder. Exclude every other file that the model writes, "
            "so that a run that fails cannot read an old one."
        )
        exclude = list(dict.fromkeys(map(self._relative, left_out)))
        copied = toml_table("[[input]]", {"folder": self._relative(folder), "exclude": exclude})
        yield f"{advice}\n{copied}"
        table = {
            "plugin": "pest",
            "precision": settings.get("precis"),
            "decimal_point": False if settings.get("dpoint") == "nopoint" else None,
            "templates": {name: self._relative(x) for name, x in self._model.templates.items()},
            "parameters": dict(self._written()),
        }
        yield toml_table("[[input]]", table)

    def _written(self) -> Iterator[tuple[str, str]]:
        """Yield a formula for each parameter whose space takes more than the value of its name."""
        for key, spelling in self._model.spellings.items():
            parameter, formula = self._control.parameters[key], self._names[key]
            if parameter.scale != 1:
                formula += f" * {parameter.scale!r}"
            if parameter.offset:
                formula += f" {'+' if parameter.offset > 0 else '-'} {abs(parameter.offset)!r}"
            if formula != (key if parameter.adjustable else spelling):
                yield key, formula

    def _output(self) -> str:
        table = {
            "plugin": "pest",
            "table": _TABLE,
            "commas": True,
            "delimiters": self._control.settings.get("additional_ins_delimiters") or None,
            "instructions": {k: self._relative(x) for k, x in self._model.instructions.items()},
        }
        return toml_table("[output]", table)

    def _observations(self, name: str) -> str:
        equations = {x.name: self._left_side(x) for x in self._sets[name] if x.terms}
        table: dict[str, Any] = {
            "file": f"{self._tables.name}/{name}.csv",
            "series": "name",
            "measured": "measured",
            "weight": "weight",
            "gaps": [],  # To PEST, -9999 and a row "total" are values like any other.
            "simulated": equations or _TABLE,
        }
        return toml_table(f"[observations.{name}]", table)

    def _left_side(self, equation: Observation) -> str:
        terms = []
        for term in equation.terms:
            name = self._names[term.parameter]
            value = f"log10({name})" if term.log else name
            terms.append(value if term.factor == 1 else f"{term.factor!r} * {value}")
        return _sum(terms).replace("+ -", "- ")

    def _objectives(self) -> str:
        shares = {name: _share(name, members[0].group) for name, members in self._sets.items()}
        lines = ["[objectives]", f"phi = {toml_literal({'minimize': _sum(list(shares.values()))})}"]
        if len(shares) > 1:
            lines.append("# To trade groups against each other, put some of these in phi's place:")
            lines += [f"# {name} = {toml_literal({'minimize': x})}" for name, x in shares.items()]
        return "\n".join(lines)

    def _run(self) -> str:
        count = sum(parameter.adjustable for parameter in self._control.parameters.values())
        return toml_table("[run]", {"budget": max(100, _RUNS_PER_PARAMETER * count), "workers": 1})

    def _relative(self, path: Path) -> str:
        return relative(path, self._study.parent).as_posix()


def _observation_sets(control: ControlFile, names: Names) -> dict[str, list[Observation]]:
    """Return each group that counts in phi. Its prior information makes a set of its own."""
    counted = {(x.group, bool(x.terms)) for x in control.weighted}
    if len(counted) > MOST_GROUPS:
        raise StudyError(
            f"{control.path.name}: {len(counted):,} observation groups have weights, and a project "
            f"may have at most {MOST_GROUPS:,} such. Merge some of them."
        )
    groups: dict[tuple[str, bool], list[Observation]] = {}
    for x in (*control.observations, *control.prior):
        if (key := (x.group, bool(x.terms))) in counted:
            groups.setdefault(key, []).append(x)
    return {
        names.new(f"{group}_prior" if prior and (group, False) in groups else group): members
        for (group, prior), members in groups.items()
    }


def _share(name: str, group: str) -> str:
    """Return a set's share of phi."""
    if group.startswith(LESS_THAN + GREATER_THAN):
        side = "maximum" if group.startswith(LESS_THAN) else "minimum"
        return f"sum({side}({name}.residuals, 0)**2)"
    return f"sum({name}.residuals**2)"


def _sum(terms: Sequence[str]) -> str:
    """Add terms. Each + nests a formula one deeper, so many go in a list."""
    return " + ".join(terms) if len(terms) <= _LONGEST_CHAIN else f"sum([{', '.join(terms)}])"


def _csv(observations: Sequence[Observation]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["name", "measured", "weight"])
    for x in observations:
        name = f"'{x.name}" if _FORMULA_START.match(x.name) else x.name
        writer.writerow([name, x.value, x.weight])
    return text.getvalue()
