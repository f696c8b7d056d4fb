"""One entry of `[uncertain]`, or one variable's `scatter`."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, Strict

from simcouple.errors import StudyError, suggest
from simcouple.options import Options, validate
from simcouple.problem.distributions import Distribution
from simcouple.problem.domains import Listed
from simcouple.problem.scatter import RandomInput
from simcouple.problem.values import plain
from simcouple.problem.variables import Variable
from simcouple.study.sections.distributions import FROM_ZERO, Family, truncated
from simcouple.study.sections.samples import SampleFile, Samples, read_samples
from simcouple.study.sections.variables import FIVE_PERCENT, Number, is_fixed

MOST_RANDOM_NUMBERS = 500
TOO_MANY = f"a study may have at most {MOST_RANDOM_NUMBERS} numbers that scatter"
_DIGITS = 12  # Of a computed mean, so that it is the same on every machine, and 0.15 stays 0.15.
_UNMOVED = 1e-4  # In deviations. Truncation beyond four of them moves a normal's mean by less.
_OFF_CENTRE = 3
_MOST_COV = 2  # A skewed input, such as a permeability, may well have 1.
_UNCERTAIN = '{ distribution = "normal", mean = 500, std = 100 }'

Parameter = Number | list[Number] | None


class RandomTable(Options):
    """The keys that do not depend on where the distribution comes from."""

    min: Parameter = None
    max: Parameter = None
    size: Annotated[int, Strict(), Field(ge=1)] | None = None
    correlation: dict[str, Number | list[Number]] = Field(default_factory=dict)
    relative: bool | None = None
    unit: str = ""


class DistributionTable(RandomTable):
    """Its other keys are the parameters of its family."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Parameter] = Field(init=False)

    distribution: str
    cov: Parameter = None


class SamplesTable(RandomTable, SampleFile):
    distribution: Literal["samples", "empirical"] = "samples"


@dataclass(frozen=True)
class RandomEntry:
    """A random input, with what the study says of its relations to others."""

    key: str
    input: RandomInput
    marginals: tuple[Distribution, ...]
    correlation: Mapping[str, float | list[float]]
    samples: Samples | None
    nominal: Any = None
    """The value of an uncertain input outside a statistic."""
    warnings: tuple[str, ...] = ()


def read_uncertain(name: str, entry: Any, folder: Path) -> RandomEntry:
    """Return the uncertain input that an entry describes, or raise `ValueError`."""
    table = _table(name, entry, folder, is_tolerance=False)
    if table.relative is not None:
        raise StudyError("relative: this goes with a variable's scatter. Here, write cov for std.")
    marginals, size, samples = _marginals(name, table, None)
    written = entry.get("mean")
    means = written if isinstance(written, list) else [written] * len(marginals)
    nominal = [_nominal(*pair) for pair in zip(marginals, means, strict=True)]
    random = RandomInput(name, marginals, vector=bool(size), unit=table.unit)
    value = nominal if size else nominal[0]
    key, doubts = f"uncertain.{name}", _doubts_of_cov(entry.get("cov"))
    return RandomEntry(key, random, marginals, table.correlation, samples, value, doubts)


def read_tolerance(variable: Variable, entry: Any, folder: Path) -> RandomEntry:
    """Return a variable's scatter. That of a fixed variable makes it an uncertain input."""
    table = _table(variable.name, entry, folder, is_tolerance=True)
    for domain in variable.domains:
        if isinstance(domain, Listed) and (not domain.ordered or isinstance(domain.values[0], str)):
            raise ValueError("a tolerance is added to a number, so choices and texts have none")
    if table.unit:
        raise StudyError("unit: write it beside the variable's bounds.")
    if getattr(table, "cov", None) is not None:
        if table.relative is False:
            raise StudyError("cov: this is a share of the set value, so it is always relative.")
        table = table.model_copy(update={"relative": True})
    marginals, _, samples = _marginals(variable.name, table, variable)
    kind: Literal["absolute", "relative"] = "relative" if table.relative else "absolute"
    random = RandomInput(variable.name, marginals, variable.vector, kind, variable.unit)
    key, doubts = f"variables.{variable.name}.scatter", _doubts(marginals, kind)
    read = RandomEntry(key, random, marginals, table.correlation, samples, warnings=doubts)
    return _about(read, variable) if is_fixed(variable) else read


def _doubts(marginals: Sequence[Distribution], kind: str) -> tuple[str, ...]:
    """Warn of a tolerance that seems to be written as the value itself, as a factor, or in %."""
    added = "is added to the set value" + " as a share of it" * (kind == "relative")
    for each in marginals:
        if abs(each.mean) > _OFF_CENTRE * each.std:
            return (f"it {added}, but lies about {each.mean:g} rather than 0.",)
        if kind == "relative" and each.std >= 1:
            return (f"it {added}, so its std is {each.std:.0%}. Write 0.05 for 5%.",)
    return ()


def _doubts_of_cov(cov: Parameter) -> tuple[str, ...]:
    """Warn of a coefficient of variation that seems to be written in %."""
    largest = max(cov) if isinstance(cov, list) else cov or 0
    if largest < _MOST_COV:
        return ()
    return (f"with cov = {largest:g}, its std is {largest:.0%} of its mean. Write 0.05 for 5%.",)


def _about(tolerance: RandomEntry, variable: Variable) -> RandomEntry:
    values, relative = variable.unpack(variable.middle), tolerance.input.tolerance == "relative"
    if relative and 0 in values:
        raise ValueError("the variable is fixed at 0, so a share of it is no scatter")
    pairs = zip(tolerance.marginals, values, strict=True)
    marginals = tuple(each.transformed(value, value if relative else 1) for each, value in pairs)
    random = replace(tolerance.input, marginals=marginals, tolerance=None)
    return replace(tolerance, input=random, marginals=marginals, nominal=variable.middle)


def _table(
    name: str, entry: Any, folder: Path, is_tolerance: bool
) -> DistributionTable | SamplesTable:
    example = f"{FIVE_PERCENT} for ±5%" if is_tolerance else _UNCERTAIN
    if not isinstance(entry, Mapping):
        raise ValueError(f'write it like {example}, or {{ file = "samples.csv" }}')
    if "file" in entry:
        if entry.get("distribution", "samples") not in ("samples", "empirical"):
            raise ValueError("give either a distribution or a file of samples")
        return validate(SamplesTable, entry, study_dir=folder)
    if not isinstance(entry.get("distribution"), str):
        raise StudyError(f"distribution: name one, as in {example}, or give a file of samples.")
    family = Family.named(entry["distribution"])
    known = [*family.keys, *DistributionTable.model_fields]
    for key in (key for key in entry if key not in known):
        raise StudyError(f"{key}: unknown key.{suggest(str(key), known)} {family.usage}.")
    for key, value in entry.items():
        if key != "unit" and isinstance(value, str) and value.endswith("%"):
            share = "with relative = true" if is_tolerance else "as cov, in place of std"
            raise StudyError(f"{key}: write 0.05 for 5%, {share}.")
    return validate(DistributionTable, plain(entry, name))


def _marginals(
    name: str, table: DistributionTable | SamplesTable, variable: Variable | None
) -> tuple[tuple[Distribution, ...], int | None, Samples | None]:
    """Return each element's distribution, their number if it is a vector, and any samples."""
    keys = {"min", "max", "cov", *(table.model_extra or ())}
    given = {key: x for key, x in table if key in keys and x is not None}
    size = _size(table, {**given, "column": getattr(table, "column", None)}, variable)
    elements = [
        {key: x[index] if isinstance(x, list) else x for key, x in given.items()}
        for index in range(size or 1)
    ]
    if isinstance(table, SamplesTable):
        samples = read_samples(name, table, size or 1)
        return tuple(map(truncated, samples.marginals, elements)), size, samples
    family = Family.named(table.distribution)
    defaults = {}
    if variable:  # A share can be no less than -1, where the value itself is 0.
        lowest = -1 if table.relative and family.name in FROM_ZERO else 0
        defaults = {"mean": 0, "mu": 0, "loc": lowest}

    @functools.cache  # A vector's elements are mostly alike.
    def marginal(**element: float) -> Distribution:
        if "cov" in element:
            element = _with_std(element, 1 if variable else element.get("mean"))
        return family.distribution(element, defaults)

    return tuple(marginal(**element) for element in elements), size, None


def _size(table: RandomTable, given: Mapping[str, Any], variable: Variable | None) -> int | None:
    lengths = {key: len(x) for key, x in given.items() if isinstance(x, list)}
    lengths = ({"size": table.size} if table.size else {}) | lengths
    size = next(iter(lengths.values()), None)
    if variable:
        size = len(variable.domains) if variable.vector else None
    for key, length in lengths.items():
        if length != size or not length:
            wanted = f"one number, or a list of {size}" if size else "one number"
            raise StudyError(f"{key}: it gives {length} elements. Write {wanted}.")
    if (size or 1) > MOST_RANDOM_NUMBERS:
        raise ValueError(TOO_MANY)
    return size


def _with_std(given: Mapping[str, float], mean: float | None) -> dict[str, float]:
    """Return the parameters with a standard deviation in place of the coefficient of variation."""
    if "std" in given:
        raise StudyError("cov: give either std or cov, which is std divided by the mean.")
    if given["cov"] <= 0:
        raise StudyError(f"cov: should be above 0, not {given['cov']:g}.")
    if not mean:
        raise StudyError("cov: this is std divided by the mean, so it needs a mean other than 0.")
    return {key: x for key, x in given.items() if key != "cov"} | {"std": given["cov"] * abs(mean)}


def _nominal(marginal: Distribution, written: Any) -> int | float:
    """Return the mean, as it was written if it was, so that a deck reads as with a constant."""
    if written is not None and abs(written - marginal.mean) < _UNMOVED * marginal.std:
        return written  # type: ignore[no-any-return]
    decimals = _DIGITS - 1 - math.floor(math.log10(max(abs(marginal.mean), marginal.std)))
    return round(marginal.mean, decimals) + 0.0
