"""Paths into JSON, such as `a.b[0]`."""

import json
import re
from collections.abc import Sequence
from functools import lru_cache
from types import EllipsisType
from typing import NamedTuple

from simcouple import parse_number


class Keyed(NamedTuple):
    """The step `[name='hull']`: the item of a list whose field has this value."""

    field: str
    value: str | float


Step = str | int | EllipsisType | Keyed

EVERY = ...
"""The step `[*]`."""

_KEY = r"[^.\[\]]+"
_STEP = re.compile(
    rf"""(?:^|\.)({_KEY})|\[(-?\d{{1,18}})\]|\[("(?:[^"\\]|\\.)*")\]|\['([^']*)'\]|\[\*\]"""
    r"""|\[(\w+) *= *(?:'([^']*)'|"([^"]*)"|(-?\d{1,18}(?:\.\d+)?(?:[eE][+-]?\d+)?))\]"""
)


@lru_cache(maxsize=4096)
def steps(path: str) -> tuple[Step, ...]:
    """Cut a path into keys and indices."""
    matches = list(_STEP.finditer(path))
    if not path or "".join(match[0] for match in matches) != path:
        raise ValueError(f'"{path:.200}" is not a path. Write it like a.b[0] or a["b.c"]')
    return tuple(map(_step, matches))


def _step(match: re.Match[str]) -> Step:
    key, index, quoted, single_quoted, field, *names, number = match.groups()
    if field:
        return Keyed(field, parse_number(number) if number else "".join(filter(None, names)))
    if index or quoted:
        step: Step = json.loads(quoted) if quoted else int(index)
        return step
    return key or (EVERY if single_quoted is None else single_quoted)


def spelled(trail: Sequence[Step]) -> str:
    """Write steps as a path."""
    return "".join(map(_spelled, trail)).removeprefix(".")


def _spelled(step: Step) -> str:
    if isinstance(step, Keyed):
        return f"[{step.field}={step.value!r}]"
    if isinstance(step, str) and re.fullmatch(_KEY, step):
        return f".{step}"
    return f"[{json.dumps(step, ensure_ascii=False)}]"
