"""The filter `fortran`: a value as a Fortran edit descriptor writes it."""

import functools
import re
from dataclasses import dataclass, replace
from typing import Any

from simcouple_plugins.templating.digits import real, rounded, sign
from simcouple_plugins.templating.formats import warn_if_zero
from simcouple_plugins.templating.spelling import with_point

_DESCRIPTOR = re.compile(
    r"(?:(?P<scale>[01])P,?)?(?P<repeat>[1-9]\d{0,3})?(?P<letter>ES|EN|[IFEDGA])"
    r"(?P<width>[1-9]\d{0,2})(?:\.(?P<decimals>\d{1,2})(?:E(?P<exponent>[1-9]))?)?"
)


@dataclass(frozen=True)
class _Descriptor:
    letter: str
    width: int
    decimals: int
    exponent: int | None
    scale: int
    repeat: int | None


def fortran(value: Any, descriptor: str) -> str:
    """Write a value, or each of a list, by I, F, E, D, ES, EN, G or A.

    A repeat count, as in `5E12.5`, is the number of values on a line. Where Fortran would write
    asterisks or cut text short, this fails.
    """
    edit = _parse(str(descriptor))
    items = value if isinstance(value, list | tuple) else [value]
    fields = [_field(item, edit) for item in items]
    for item, field in zip(items, fields, strict=True):
        if len(field) > edit.width:
            raise ValueError(f"{item!r:.60} does not fit {descriptor}. Widen the field")
        if edit.letter == "F":
            warn_if_zero(descriptor, item, field)
    step = edit.repeat or len(fields) or 1
    return "\n".join("".join(fields[at : at + step]) for at in range(0, len(fields), step))


@functools.lru_cache
def _parse(text: str) -> _Descriptor:
    match = _DESCRIPTOR.fullmatch(text.upper().replace(" ", "").strip("()"))
    if not match or (match["decimals"] is None and match["letter"] not in ("I", "A")):
        raise ValueError(
            f'"{text:.60}" is no edit descriptor. Write one such as I5, F10.3, E12.5, ES12.5 or A8'
        )
    sizes = {key: int(size) for key, size in match.groupdict("").items() if size.isdigit()}
    edit = _Descriptor(
        match["letter"],
        sizes["width"],
        sizes.get("decimals", 0),
        sizes.get("exponent"),
        sizes.get("scale", 0),
        sizes.get("repeat"),
    )
    if edit.scale and edit.letter in ("F", "G"):
        raise ValueError(f'"{text}" could be read ten times off. Leave out the 1P')
    if edit.letter in ("E", "D", "G") and edit.decimals + edit.scale == 0:
        raise ValueError(f'"{text}" has no digits. Ask for at least one after the point')
    return edit


def _field(value: Any, edit: _Descriptor) -> str:
    if edit.letter == "A":
        # Fortran pads a character variable on the right, and compares it so.
        return str(with_point(value)).ljust(edit.width)
    number = real(value)
    if edit.letter == "I":
        return _integer(value, edit)
    if edit.letter == "F":
        return _fixed(number, edit)
    return _general(number, edit) if edit.letter == "G" else _exponential(number, edit)


def _integer(value: float, edit: _Descriptor) -> str:
    if value != int(value):
        raise ValueError(f"{value} is no whole number, as I{edit.width} needs. Round it first")
    digits = str(abs(int(value))).zfill(edit.decimals)
    return (sign(int(value)) + digits).rjust(edit.width)


def _fixed(number: float, edit: _Descriptor) -> str:
    return _fit(number, f"{abs(number):#.{edit.decimals}f}", edit.width)


def _exponential(number: float, edit: _Descriptor) -> str:
    before = 1 if edit.letter == "ES" else edit.scale
    if edit.letter == "EN":
        before = (rounded(number, 17)[1] - 1) % 3 + 1
    digits, power = rounded(number, before + edit.decimals)
    if edit.letter == "EN":  # Rounding may have carried into the next power of ten.
        before = (power - 1) % 3 + 1
        digits = digits.ljust(before + edit.decimals, "0")[: before + edit.decimals]
    exponent = _exponent(power - before if number else 0, edit)
    text = f"{digits[:before] or 0}.{digits[before:]}{exponent}"
    return (sign(number) + text).rjust(edit.width) if before else _fit(number, text, edit.width)


def _exponent(power: int, edit: _Descriptor) -> str:
    if edit.exponent is None and abs(power) > 99:
        return f"{power:+}"  # The third digit takes the letter's place.
    places = edit.exponent or 2
    if abs(power) >= 10**places:
        raise ValueError(f"the exponent {power} does not fit in E{places}. Give it more digits")
    return f"{'D' if edit.letter == 'D' else 'E'}{power:+0{places + 1}}"


def _general(number: float, edit: _Descriptor) -> str:
    """Write by F, with blanks for the exponent, where that shows just the digits asked for."""
    power = rounded(number, edit.decimals)[1]
    if not 0 <= power <= edit.decimals:
        return _exponential(number, edit)
    blanks = (edit.exponent or 2) + 2
    fixed = replace(edit, width=edit.width - blanks, decimals=edit.decimals - power)
    return _fixed(number, fixed) + " " * blanks


def _fit(number: float, text: str, width: int) -> str:
    """Add the sign and the padding. A leading zero gives way where there is no room for it."""
    if len(sign(number) + text) > width and re.match(r"0\.\d", text):
        text = text[1:]
    return (sign(number) + text).rjust(width)
