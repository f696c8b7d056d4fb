"""Telling a history, which may have any number of steps, from a list of things with names."""

import re
from typing import NamedTuple

from simcouple_plugins.outputs.parts.locating.alterations import STEP
from simcouple_plugins.outputs.parts.locating.excerpts import Excerpt
from simcouple_plugins.outputs.parts.locating.keys import rows_are_steps
from simcouple_plugins.outputs.parts.tokens import is_value
from simcouple_plugins.outputs.text.fields import fields

_NUMBERED_HEADING = re.compile(r"\W*(?:[^\W\d]+\W{1,9}){1,3}\d+(?![\w.])\D*")


class PlaceInHistory(NamedTuple):
    """Where in a history a line stands. By default it is in none."""

    period: int = 0
    """If it is in the last step: how many lines a step takes."""
    goes_on: bool = False
    """It is in an earlier one."""


def history_of(
    around: Excerpt, header: int | None, first_name: str, row: int, is_last_row: bool
) -> PlaceInHistory:
    """Judge a line, which may be this row, from 1, of a table with that header and first name."""
    forms, at, key = around.forms, around.at, next(fields(around.text), "")
    is_counted = is_value(key) or key[:1].isdigit()
    if is_counted and (row == 1 or forms[at - 1] == forms[at]):
        rows = row + forms[at + 1 : at + 9].count(forms[at])
        if rows_are_steps(first_name, key, rows) and (rows > 1 or forms.count(forms[at]) == 1):
            return PlaceInHistory(period=1) if is_last_row else PlaceInHistory(goes_on=True)
    has_twin = forms[max(at - 1, 0) : at + 2].count(forms[at]) > 1 and not STEP.search(around.text)
    anchor = header if header is not None and (is_counted or has_twin) else at
    repeats = [n for n, form in enumerate(forms) if form == forms[anchor]]
    if later := [n for n in repeats if n > anchor]:
        return PlaceInHistory(goes_on=_are_steps(around, anchor, later[0]))
    if repeats[1:] and _are_steps(around, repeats[-2], anchor):
        return PlaceInHistory(period=anchor - repeats[-2])
    return PlaceInHistory()


def _are_steps(around: Excerpt, start: int, end: int) -> bool:
    """Tell whether a step's number, or else nothing at all, tells two like lines apart."""
    lines, forms = around.lines, around.forms
    between = lines[start + 1 : end + 1]
    if any(map(STEP.search, between)):
        return True
    if any(_NUMBERED_HEADING.fullmatch(line) and "=" not in line for line in between[:-1]):
        return False
    is_numbered = _first_integer(lines[start]) != _first_integer(lines[end])
    return not is_numbered and set(forms[start + 1 : end]) <= set(forms[: start + 1])


def _first_integer(text: str) -> list[str]:
    """Return the whole number that a line has before its other numbers."""
    values = list(filter(is_value, fields(text)))
    return [value for value in values[:1] if value.isdigit() and values[1:]]
