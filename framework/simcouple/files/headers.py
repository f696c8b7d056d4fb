"""The names of a CSV's columns, and the units that stand with them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

_SYMBOL = (
    r"(?:[pnuµμmchkMG]?(?:m|g|s|A|K|N|Nm|Pa|J|W|Wh|V|Hz|[lL]|mol|bar|rad|Ω|ohm)"
    r"|[%$€£]|°[CF]?|[hdt]|dB|(?i:usd|eur|deg[cf]?|sec|seconds|min|minutes|hr|hours|days?|years?"
    r"|rpm|ppm|psi[ag]?|ksi|ft|in|lbf?|kips?|btu|cfs|cms|gpm|stb|bbl))(?:\^?-?\d|[²³])?"
)
_NO_RESULT = r"(?i:\b(?:null|none|nan|n/a|fail\w*|diverg\w*|not|skipped|missing|aborted)\b)"
NO_RESULT = re.compile(_NO_RESULT)
"""What a program prints in a cell that it has no number for."""
_BRACKETED = rf"(?!.{_NO_RESULT})(?:\[.*\]|\((?![\d.,]+\)).*\))"
_UNIT = re.compile(rf"{_BRACKETED}|(?!N/A)(?:1/)?{_SYMBOL}(?:[/*·. ]{_SYMBOL})*")
_UNDERLINE = re.compile(r"[-=_]{3,}")
_UNIT_START = re.compile(r" \(|\((?=[^()]*\)$)|\[(?!\d+\])")


def is_unit(cell: str) -> bool:
    """Tell whether a cell below a header is a unit."""
    return len(cell) < 100 and bool(_UNIT.fullmatch(cell))


def is_underline(cells: Sequence[str]) -> bool:
    """Tell whether a row only underlines the names above it."""
    return all(_UNDERLINE.fullmatch(cell) for cell in cells if cell)


def contradicts(header: str, unit: str) -> bool:
    """Tell whether a header ends in the symbol of another unit than this one: `x (m)` for mm."""
    stated = _UNIT_START.split(header, maxsplit=1)[1:]
    symbol = "".join(stated).strip(" ])")
    return is_unit(symbol) and is_unit(unit) and _plain(symbol) != _plain(unit)


class Headers:
    """Finds columns by name, as it is written or as people would take it to be the same."""

    def __init__(self, cells: Sequence[str]) -> None:
        self._spellings: list[dict[str, list[int]]] = [defaultdict(list) for _ in range(3)]
        exact, in_any_case, without_unit = self._spellings
        for at, cell in enumerate(cells):
            exact[cell].append(at)
            in_any_case[name := _folded(cell)].append(at)
            if name.endswith((")", "]")):
                without_unit[_UNIT_START.split(name, maxsplit=1)[0].strip()].append(at)

    def find(self, name: str) -> list[int]:
        """Return the positions of the columns that go by a name most closely."""
        exact, in_any_case, without_unit = self._spellings
        return exact.get(name) or in_any_case.get(key := _folded(name)) or without_unit.get(key, [])


def _plain(unit: str) -> str:
    return re.sub(r"[\^*·. ]", "", unicodedata.normalize("NFKC", unit).replace("u", "μ"))


def _folded(name: str) -> str:
    """Drop letter case, spacing, and the sign that makes a header's line a comment."""
    return " ".join(name.lstrip("#%!").casefold().split())
