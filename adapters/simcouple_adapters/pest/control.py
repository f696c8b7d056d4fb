"""What a control file says of a model, its parameters and its observations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from simcouple import StudyError
from simcouple_adapters.pest.parameters import (
    Parameter,
    Term,
    by_name,
    prior_rows,
    read_parameters,
    terms_of,
)
from simcouple_adapters.pest.sections import Row, Sections

MOST_OBSERVATIONS = 100_000

_CONTROL_DATA = (
    "rstfle pestmode",
    "npar nobs npargp nprior nobsgp",
    "ntplfle ninsfle precis dpoint numcom jacfile",
)
_CHOICES = {
    "precis": ("single", "double"),
    "dpoint": ("point", "nopoint"),
    "pestmode": ("estimation", "prediction", "regularisation", "regularization", "pareto"),
}


@dataclass(frozen=True)
class Observation:
    """An observation, or an equation of prior information."""

    name: str
    value: float
    weight: float
    group: str
    row: Row
    terms: tuple[Term, ...] = ()
    """The left side of an equation."""


@dataclass(frozen=True)
class ControlFile:
    """A control file of either version. All its names are in lower case."""

    sections: Sections
    settings: Mapping[str, str]
    """The control data, the keywords and the `++` options."""
    parameters: Mapping[str, Parameter]
    observations: Sequence[Observation]
    prior: Sequence[Observation]
    templates: Sequence[Row]
    """Each has a `pest_file` and a `model_file`."""
    instructions: Sequence[Row]

    @classmethod
    def read(cls, path: Path) -> "ControlFile":
        """Read a control file and its external files, or raise `StudyError`."""
        sections = Sections(path)
        settings, parameters = _settings(sections), read_parameters(sections)
        observed, prior = observation_rows(sections), list(prior_rows(sections))
        if len(observed) + len(prior) > MOST_OBSERVATIONS:
            raise StudyError(
                f"{path.name}: it has {len(observed) + len(prior):,} observations and equations "
                f"of prior information, and a project may have at most {MOST_OBSERVATIONS:,}."
            )
        return cls(
            sections,
            settings,
            parameters,
            [
                _observation(name, row, "obsval")
                for name, row in by_name(observed, "obsnme").items()
            ],
            [
                _observation(name, row, "pival", terms_of(row, parameters))
                for name, row in by_name(prior, "pilbl").items()
            ],
            *_file_pairs(sections, settings),
        )

    @property
    def path(self) -> Path:
        """Where it is. PEST runs the model in that folder."""
        return self.sections.path

    @property
    def mode(self) -> str:
        """PESTMODE."""
        return self.settings.get("pestmode", "estimation").replace("z", "s")

    @property
    def weighted(self) -> list[Observation]:
        """The observations and equations that count in phi. A prediction does not."""
        idle = "predict" if self.mode == "prediction" else None
        return [x for x in (*self.observations, *self.prior) if x.weight and x.group != idle]


def observation_rows(sections: Sections) -> list[Row]:
    """Return the rows of "* observation data"."""
    rows = sections.rows("observation data", "obsnme obsval weight obgnme surplus")
    groups = {line.words[0].lower() for line in sections["observation groups"]}
    for row in rows:
        if "surplus" in row.fields and row.name("obgnme") not in groups:
            raise StudyError(f"{row.place}: an observation has a name, value, weight and group.")
    return rows


def _observation(name: str, row: Row, value: str, terms: tuple[Term, ...] = ()) -> Observation:
    number, weight = row.number(value), row.number("weight")
    if weight < 0:
        raise StudyError(f'{row.place}: the weight of "{name}" is below 0.')
    return Observation(name, number, weight, row.name("obgnme"), row, terms)


def _settings(sections: Sections) -> dict[str, str]:
    settings = dict(sections.options)
    for line, columns in zip(sections["control data"], _CONTROL_DATA, strict=False):
        settings |= line.row(columns).fields
    for key, choices in _CHOICES.items():
        if key in settings:
            given = settings[key].lower()
            # PEST goes by the first letters, so that real files say "regul" and "estim".
            if not (alike := [choice for choice in choices if choice[:3] == given[:3]]):
                raise StudyError(
                    f'{sections.path.name}: {key.upper()} is "{given:.60}", and not one of '
                    f"{', '.join(choices)}."
                )
            settings[key] = alike[0]
    return settings


def _file_pairs(sections: Sections, settings: Mapping[str, str]) -> Iterator[list[Row]]:
    """Yield the template files, and then the instruction files, each with the model's file."""
    columns = "pest_file model_file surplus"
    both = sections.rows("model input/output", columns)
    count = int(Row(sections.path.name, settings).number("ntplfle")) if both else 0
    for heading, listed in ("model input", both[:count]), ("model output", both[count:]):
        rows = [*listed, *sections.rows(heading, columns)]
        if row := next((row for row in rows if "surplus" in row.fields), None):
            raise StudyError(f"{row.place}: name two files, in quotes if a name holds a blank.")
        yield rows
