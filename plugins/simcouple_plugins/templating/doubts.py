"""What a format does to a number that may be meant, and may ruin the deck."""

import logging
import re
import traceback
from contextvars import ContextVar
from typing import NamedTuple

import jinja2

from simcouple import Values

logger = logging.getLogger("simcouple")


class _Doubt(NamedTuple):
    place: str
    what: str
    advice: str
    overflow: str


_noted: ContextVar[list[_Doubt]] = ContextVar("doubts")
_MOST = 1000


def doubt(what: str, advice: str, overflow: str = "") -> None:
    """Note a doubt of the template being filled in, with the field that is too wide, if one is."""
    noted = _noted.get(None)
    if noted is not None and len(noted) < _MOST:
        noted.append(_Doubt(_line_at_work(), what, advice, overflow))


class FusedError(ValueError):
    """A number has outgrown its field, and run into the one before it."""

    def __init__(self, place: str, message: str) -> None:
        super().__init__(message)
        self.place = place


class Renderer:
    """Fills in one template, and warns once of each kind of doubt at each of its lines."""

    def __init__(self, template: jinja2.Template, key: str = "") -> None:
        self._template, self._key = template, key
        self._warned: set[tuple[str, str]] = set()

    def __call__(self, values: Values) -> str:
        """Return the text."""
        doubts: list[_Doubt] = []
        outer = _noted.set(doubts)
        try:
            text = self._template.render(values)
        finally:
            _noted.reset(outer)
        for place, what, advice, overflow in doubts:
            if overflow and (fused := _fused(overflow, text)):
                raise FusedError(place, f'{what}, and runs into its neighbour: "{fused}". {advice}')
        for place, what, advice, _ in doubts:
            if (place, advice) not in self._warned:
                self._warned.add((place, advice))
                logger.warning("%s: %s. %s.", self._key or place, what, advice)
        return text


def _fused(field: str, text: str) -> str | None:
    """Return a number with the one before it, if it never stands apart. Nothing can read that."""
    starts = [found.start() for found in re.finditer(re.escape(field), text)]
    if not starts or not all(at and text[at - 1] in "0123456789." for at in starts):
        return None
    return text[max(0, starts[0] - 20) : starts[0] + len(field)].split()[-1]


def _line_at_work() -> str:
    for frame, line in traceback.walk_stack(None):
        if template := frame.f_globals.get("__jinja_template__"):
            return f"{template.name}:{template.get_corresponding_lineno(line)}"
    return ""
