"""Rendering a template, with warnings where a format overflows its field or loses digits."""

import itertools
import logging
import re
import traceback
from collections import Counter
from contextvars import ContextVar
from typing import NamedTuple

import jinja2

from simcouple import Values

logger = logging.getLogger("simcouple")

MOST_WARNINGS = 5
"""Of one kind, for one template. A generated deck may have the same fault in every line."""

_MOST_SEARCHES = 100


class _DoubtSite(NamedTuple):
    """One kind of doubt, at one line of the code to which a template was compiled."""

    template: jinja2.Template
    code_line: int
    advice: str

    @property
    def place(self) -> str:
        return f"{self.template.name}:{self.template.get_corresponding_lineno(self.code_line)}"


_noted: ContextVar[dict[_DoubtSite, tuple[str, str]]] = ContextVar("doubts")


def doubt(what: str, advice: str, overflow: str = "") -> None:
    """Note a doubt of the template being filled in, with the field that is too wide, if one is."""
    for frame, line in traceback.walk_stack(None):
        if template := frame.f_globals.get("__jinja_template__"):
            _noted.get({}).setdefault(_DoubtSite(template, line, advice), (what, overflow))
            return


class FieldOverflowError(ValueError):
    """A number has outgrown its field, and run into the one before it."""

    def __init__(self, place: str, message: str) -> None:
        super().__init__(message)
        self.place = place


class Renderer:
    """Fills in one template, and warns once of each doubt. `key` stands in for file and line."""

    def __init__(self, template: jinja2.Template, key: str = "") -> None:
        self._template, self._key = template, key
        self._seen: set[_DoubtSite] = set()
        self._counts: Counter[str] = Counter()

    def __call__(self, values: Values) -> str:
        """Return the text."""
        doubts: dict[_DoubtSite, tuple[str, str]] = {}
        outer = _noted.set(doubts)
        try:
            text = self._template.render(values)
        finally:
            _noted.reset(outer)
        overflows = ((at, what, field) for at, (what, field) in doubts.items() if field)
        for at, what, field in itertools.islice(overflows, _MOST_SEARCHES):
            if fused := _fused(field, text):
                message = f'{what}, and runs into its neighbour: "{fused}". {at.advice}'
                raise FieldOverflowError(at.place, message)
        for at, (what, _) in doubts.items():
            if at not in self._seen:
                self._warn(at, what)
        return text

    def _warn(self, at: _DoubtSite, what: str) -> None:
        self._seen.add(at)
        self._counts[at.advice] += 1
        if (count := self._counts[at.advice]) <= MOST_WARNINGS:
            last = " More of this kind are not listed." if count == MOST_WARNINGS else ""
            logger.warning("%s: %s. %s.%s", self._key or at.place, what, at.advice, last)


def _fused(field: str, text: str) -> str | None:
    """Return a number with the one before it, if it never stands apart. Nothing can read that."""
    fused = None
    for found in re.finditer(re.escape(field), text):
        before = text[max(0, found.start() - 20) : found.start()]
        if not before[-1:].isdigit():
            return None
        fused = before.split()[-1] + field
    return fused
