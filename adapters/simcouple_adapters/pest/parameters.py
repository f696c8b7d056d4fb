"""A control file's parameters, and the prior information on them."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from simcouple import StudyError, suggest
from simcouple_adapters.pest.sections import Line, Row, Sections

MOST_PARAMETERS = 20_000

_COLUMNS = "parnme partrans parchglim parval1 parlbnd parubnd pargp scale offset dercom"
_TRANSFORMS = ("none", "log", "fixed", "tied")
_TERM = re.compile(
    r"""\s*(?P<sign>[-+])?\s*(?P<factor>[-+]?[\d.]++(?:[ed][-+]?\d+)?)\s*\*\s*
    (?:log\s*\(\s*(?P<logged>\S+?)\s*\)|(?P<plain>\S+))(?!\S)""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Parameter:
    """A line of "* parameter data"."""

    name: str
    transform: str
    value: float
    lower: float
    upper: float
    scale: float
    offset: float
    command: float
    """DERCOM: which command line PEST runs for its derivatives."""
    parent: str | None
    """The parameter that it is tied to."""

    @property
    def adjustable(self) -> bool:
        """Whether a calibration may change it directly."""
        return self.transform in ("none", "log") and self.lower < self.upper


@dataclass(frozen=True)
class Term:
    """A parameter, or its logarithm to base 10, times a factor."""

    factor: float
    parameter: str
    log: bool


def read_parameters(sections: Sections) -> dict[str, Parameter]:
    """Return the parameters by name, or raise `StudyError`."""
    rows, ties = list(sections.external("parameter data")), {}
    for line in sections["parameter data"]:
        if "=" in line.text:
            raise StudyError(
                f"{line.place}: secondary parameters are not supported. Take their equations out "
                "of the control file and the templates, and write them under [derived] afterwards."
            )
        if len(words := line.text.lower().split()) == 2:
            ties[words[0]] = words[1]
        else:
            rows.append(_whole(line))
    if len(rows) > MOST_PARAMETERS:
        raise StudyError(
            f"{sections.path.name}: it has {len(rows):,} parameters, and a project may have at "
            f"most {MOST_PARAMETERS:,}."
        )
    named = by_name(rows, "parnme")
    parameters = {name: _parameter(row, ties.get(name)) for name, row in named.items()}
    for name, parameter in parameters.items():
        if fault := _fault(parameter, parameters):
            raise StudyError(f'{named[name].place}: the parameter "{name}" {fault}')
    return parameters


def by_name(rows: Sequence[Row], key: str) -> dict[str, Row]:
    """Return rows under their names, which must differ."""
    named: dict[str, Row] = {}
    for row in rows:
        if (first := named.setdefault(row.name(key), row)) is not row:
            raise StudyError(f'{row.place}: "{row.name(key)}" already stands at {first.place}.')
    return named


def prior_rows(sections: Sections) -> Iterator[Row]:
    """Yield the prior information, each equation in one piece."""
    equations: list[list[Line]] = []
    for line in sections["prior information"]:
        if line.text.startswith("&") and equations:
            equations[-1].append(line)
        else:
            equations.append([line])
    for line, *continued in equations:
        text = " ".join([line.text, *(more.text[1:] for more in continued)])
        label, _, rest = " ".join(text.split()).partition(" ")
        left, _, right = rest.partition("=")
        fields = Line(line.place, right).row("pival weight obgnme").fields
        yield Row(line.place, {"pilbl": label, "left": left, **fields})
    for row in sections.external("prior information"):
        left, _, right = row.text("equation").partition("=")
        yield Row(row.place, {**row.fields, "left": left, "pival": right.strip()})


def terms_of(row: Row, parameters: Collection[str]) -> tuple[Term, ...]:
    """Return the left side of a prior information equation."""
    text, terms = row.name("left").strip(), list[Term]()
    position = 0
    while position < len(text) or not terms:
        match = _TERM.match(text, position)
        if not match or (terms and not match["sign"]):
            raise StudyError(
                f'{row.place}: "{text[position:].strip():.60}" is no part of an equation. Write '
                "it like: pi1 1.0 * log(k1) - 1.0 * log(k2) = 0.0 1.0 group"
            )
        if (name := match["logged"] or match["plain"]) not in parameters:
            hint = suggest(name, parameters)
            raise StudyError(f'{row.place}: there is no parameter "{name:.200}".{hint}')
        factor = Row(row.place, {"pifac": match["factor"]}).number("pifac")
        terms.append(Term(-factor if match["sign"] == "-" else factor, name, bool(match["logged"])))
        position = match.end()
    return tuple(terms)


def _whole(line: Line) -> Row:
    """Refuse a line that stops before its scale and offset, rather than assume them."""
    row = line.row(_COLUMNS)
    for key in _COLUMNS.split()[:-1]:
        row.text(key)
    return row


def _parameter(row: Row, parent: str | None) -> Parameter:
    if (transform := row.name("partrans")) not in _TRANSFORMS:
        choices = ", ".join(_TRANSFORMS)
        raise StudyError(f'{row.place}: PARTRANS is one of {choices}, not "{transform:.60}".')
    return Parameter(
        name=row.name("parnme"),
        transform=transform,
        value=row.number("parval1"),
        lower=row.number("parlbnd"),
        upper=row.number("parubnd"),
        scale=row.number("scale", 1.0),
        offset=row.number("offset", 0.0),
        command=row.number("dercom", 1.0),
        parent=(parent or row.fields.get("partied", "").lower()) if transform == "tied" else None,
    )


def _fault(parameter: Parameter, others: Mapping[str, Parameter]) -> str | None:
    if parameter.parent is not None:
        return _fault_of_tie(parameter.parent, others)
    if parameter.transform == "fixed":
        return None
    if not parameter.lower <= parameter.value <= parameter.upper:
        bounds = f"{parameter.lower!r} to {parameter.upper!r}"
        return f"starts at {parameter.value!r}, outside its bounds, {bounds}."
    if parameter.transform == "log" and parameter.lower <= 0:
        return "is log-transformed, so its lower bound must be above 0."
    return None


def _fault_of_tie(parent: str, others: Mapping[str, Parameter]) -> str | None:
    if not parent:
        return "is tied, but PARTIED does not say to which."
    if parent not in others:
        return f'is tied to "{parent:.200}", which is no parameter.{suggest(parent, others)}'
    if others[parent].transform == "tied":
        return f'is tied to "{parent}", which is tied itself.'
    if others[parent].value == 0:
        return f'is tied to "{parent}", which starts at 0, so they have no ratio to keep.'
    return None
