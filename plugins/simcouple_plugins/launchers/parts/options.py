"""The options that both launchers share, and the templates among them."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from simcouple import Duration, Options, StudyError, Values
from simcouple_plugins.launchers.supervision.limits import Limits
from simcouple_plugins.templating import Text

_PREFIXES = ("", "k", "m", "g", "t")
_LEAST_MEMORY = 10**6


def _bytes(value: Any) -> Any:
    if isinstance(value, str):
        match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?b?\s*", value.lower())
        if not match:
            raise ValueError(f'"{value}" is no amount of memory. Write "500 MB" or "2 GB"')
        value = float(match[1]) * (1024 if match[3] else 1000) ** _PREFIXES.index(match[2] or "")
    if isinstance(value, int | float) and value < _LEAST_MEMORY:
        raise ValueError(f'no program runs in {value:g} bytes. Write the unit: "500 MB" or "2 GB"')
    return value


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _without_nul(text: str) -> str:
    if "\0" in text:
        raise ValueError("no process can be given a NUL character. Remove it")
    return text


def _variable_names(env: dict[str, str]) -> dict[str, str]:
    for name in env:
        if not re.fullmatch(r"[^=\0]+", name):
            raise ValueError(f"{name!r} cannot be the name of an environment variable")
    return env


Word = Annotated[str, BeforeValidator(_number_as_text), AfterValidator(_without_nul)]
"""Text for a process. A study may write a number without quotes."""

Filled = Annotated[str, Field(min_length=1), AfterValidator(_without_nul)]


class Ending(Options):
    """A text that must come at the end."""

    text: Filled
    """The text."""
    last_lines: Annotated[int, Field(ge=1, le=10_000)]
    """It must stand within so many lines of a file's end. Blank lines are not counted."""


def _required(entry: Any) -> str:
    return "ending" if isinstance(entry, Mapping | Ending) else "plain"


Required = Annotated[
    Annotated[Filled, Tag("plain")] | Annotated[Ending, Tag("ending")], Discriminator(_required)
]


class LaunchOptions(Options):
    """What bounds and judges a run, and its environment."""

    timeout: Duration | None = None
    """The longest that a run may take: seconds, or `"10 min"`."""
    memory: Annotated[float, BeforeValidator(_bytes)] | None = None
    """The most memory that all of a run's processes may hold together: `"2 GB"`."""
    stall: Duration | None = None
    """The longest that a run may go without printing or writing to a file in its folder."""
    cores: Annotated[int, Field(ge=1)] | None = None
    """The cap on threads of OpenMP, BLAS and the like. By default, the worker's share of cores."""
    fail_if: tuple[Filled, ...] = ()
    """Texts that fail the run as soon as one appears in stdout.txt, stderr.txt or `logs`."""
    require: tuple[Required, ...] = ()
    """Texts that must all have appeared when the run ends. `{ text = "End", last_lines = 2 }`
    must also come last."""
    logs: tuple[Filled, ...] = ()
    """More files or globs in the run's folder to search for those texts."""
    retry_if: tuple[Filled, ...] = ()
    """Texts that blame the machine, such as `"No license"`: the run waits and is tried again."""
    retry_wait: Duration = 1.0
    """The wait before the second try. Each later one is twice as long, up to ten minutes."""
    retry_limit: Annotated[int, Field(ge=0)] = 8
    """How often `retry_if` tries again before the study stops."""
    env: Annotated[dict[str, Word], AfterValidator(_variable_names)] = Field(default_factory=dict)
    """Environment variables to add to the user's. Each value is a template."""

    def limits(self) -> Limits:
        """Return those that a supervisor enforces."""
        limits = {name: getattr(self, name) for name in Limits._fields}
        limits["require"] = [
            (entry, None) if isinstance(entry, str) else (entry.text, entry.last_lines)
            for entry in self.require
        ]
        return Limits(**limits)


LIMITS = frozenset({*Limits._fields, "cores"})
"""The options that cannot change a successful result."""


def compile_all(sources: Mapping[str, str | None]) -> dict[str, Text]:
    """Compile the options that are given, by key, or report every fault among them."""
    texts: dict[str, Text] = {}
    faults: list[str] = []
    for key, source in sources.items():
        try:
            if source is not None:
                texts[key] = Text(key, source)
        except StudyError as error:
            faults += error.args
    if faults:
        raise StudyError(*faults)
    return texts


def env_sources(env: Mapping[str, str]) -> dict[str, str]:
    """Return the values of `env` under the keys by which messages know them."""
    return {f"env.{name}": source for name, source in env.items()}


def render_env(texts: Mapping[str, Text], values: Values) -> dict[str, str]:
    """Return the variables that the study adds for one run."""
    return {
        key.removeprefix("env."): text.render(values)
        for key, text in texts.items()
        if key.startswith("env.")
    }
