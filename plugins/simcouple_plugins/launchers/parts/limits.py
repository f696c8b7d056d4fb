"""The options that both launchers share."""

import re
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Annotated, Any, cast

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from simcouple import Duration, Options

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


class Limits(Options):
    """What bounds and judges a run. None of it can change a successful result."""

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

    def plain(self) -> "Limits":
        """Return the limits in a form that a process can unpickle without importing pydantic."""
        limits = {name: getattr(self, name) for name in Limits.model_fields}
        limits["require"] = [
            x if isinstance(x, str) else SimpleNamespace(**x.model_dump()) for x in self.require
        ]
        return cast(Limits, SimpleNamespace(**limits))


class LaunchOptions(Limits):
    """The limits, and the environment."""

    env: Annotated[dict[str, Word], AfterValidator(_variable_names)] = Field(default_factory=dict)
    """Environment variables to add to the user's. Each value is a template."""
