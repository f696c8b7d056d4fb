"""Units: stuck to a number, as a tolerance may be, or on a line of their own."""

import re

from simcouple_plugins.outputs.parts.tokens import is_value

# Left out are suffixes that scale a number (4.7k, 10m), and units that programs choose by the size
# of the value (980ms and then 1.2s) or follow with a smaller one (1h 30min).
_STEADY = (
    r"(?:[kcm]m|[km]?g|[kMG]?(?:Pa|N|Nm|J)|[kM]?Wh?|m?bar|°[CF]?|deg[CF]?|rad|rpm|dB|eV|Hz|mol"
    r"|s|sec|[LV]|psi|ksi|lbf?|in|ppm|m(?=[/^²³]))(?:\^\d|[²³])?"
)
_NAMED = r"[A-Za-z°%µ/]+(?:\^?[23²³](?:/[a-z]+)?)?"
_SUFFIX = re.compile(
    rf"(?<=[\d.])(?:%|{_STEADY}(?:/{_NAMED})?|\[{_NAMED}\]|\({_NAMED}\)|(?:±|\+/-)[\d.]+%?)$"
)
_QUANTITY = re.compile(
    r"[+-]?\d+(?:[%°±].*|(?:[a-z]{1,3}|[A-Z][a-z]{1,2}|[kM][A-Z]\w*|[NVWJ])(?<!st|nd|rd|th))"
)
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_SPELLED_UNIT = re.compile(
    r"""
      [ck]?m | mm | met(?:re|er)s? | in(?:ch|ches)? | ft | feet | kg | lb[fms]? | tons? | tonnes?
    | [km]?n | nm | newtons? | kips? | [kmg]?pa | psi[ag]? | ksi | bar | deg(?:rees|[cf])? | kelvin
    | rad(?:ians)? | s(?:ec|econds)? | min(?:utes)? | hrs? | hours | days | years | rpm | hz | hertz
    | [km]?w | watts | hp | btu | volts | amps | ohms | cfs | cms | gpm | ppm | percent | pct
    | cycles
    | no\.? | number | id
    """,
    re.IGNORECASE | re.VERBOSE,
)
_SCALE = re.compile(r"(?<=[(\[])(?:[x×] ?\d+|10+(?= [A-Za-z]))")


def without_unit(token: str) -> str:
    """Drop a suffix that does not change what the number before it means."""
    return _SUFFIX.sub("", token) if len(token) < 100 else token


def is_quantity(token: str) -> bool:
    """Tell a value, with or without a unit, from a word such as 2ND."""
    return is_value(token) or bool(_QUANTITY.fullmatch(token)) or is_value(without_unit(token))


def without_scales(text: str) -> str:
    """Blank the numbers that belong to units, as in `(x 1000)` and `(1000 ft)`."""
    return _SCALE.sub(lambda scale: " " * len(scale[0]), text)


def is_units(text: str) -> bool:
    """Tell a line of units, such as `(kg)  m/s  mm`, from a title or a header."""
    words = _BRACKETED.sub(" ", text).split()
    return all(map(_may_be_unit, words))


def _may_be_unit(word: str) -> bool:
    is_short = len(word) == 1 or (len(word) <= 3 and not word.isupper())
    return is_short or "/" in word or "^" in word or bool(_SPELLED_UNIT.fullmatch(word))
