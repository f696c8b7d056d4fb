"""What XML and HTML share: a text that is held whole, and numbers as documents spell them."""

import codecs
import re
from pathlib import Path
from typing import Literal

from simcouple import parse_number, read_lines
from simcouple_plugins.outputs.parts.rules import RuleError, Source
from simcouple_plugins.outputs.parts.signatures import start_of

MOST_CHARACTERS = 64_000_000

_DECLARED = re.compile(
    rb"<\?xml[^>]*encoding=[\"']([\w-]+)|<meta[^>]*charset=[\"']?([\w-]+)", re.IGNORECASE
)
_RECOGNISED = re.compile(r"utf|ascii|iso8859-1$|cp1252")
"""Programs declare these whatever they write, and `read_lines` tells them apart by the bytes."""
_GROUPED = {
    ".": re.compile(r"[+\-−]?[1-9]\d{0,2}(?:[,'\s]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+\-−]?[1-9]\d{0,2}(?:[.'\s]\d{3})+(?:,\d*)?"),
}
_WITH_UNIT = re.compile(
    r"(\S*[\d.])(?:\s*([%°]\S{0,40})|\s+(?![x×eEdD][+-]?\d|(?i:nan|inf))((?:[^\W\d_]|\[)\S*))"
)


class MarkupSource(Source):
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a file with commas in its numbers. The other may mark thousands."""


def load(path: Path, encoding: str | None) -> str:
    """Return a file's text, in the given encoding or else in the one that it declares."""
    blocks, length = [], 0
    encoding = encoding or _declared(path)
    for _, block in read_lines(path, encoding=encoding, blocks=True, longest_line=MOST_CHARACTERS):
        blocks.append(block)
        if (length := length + len(block)) > MOST_CHARACTERS:
            limit = f"a document may have at most {MOST_CHARACTERS:,} characters"
            raise RuleError(None, f"{limit}. The `text` parser reads files of any size.")
    return "".join(blocks)


def _declared(path: Path) -> str | None:
    if not (match := _DECLARED.search(start_of(path, 2048))):
        return None
    try:
        name = codecs.lookup((match[1] or match[2]).decode()).name
        "a".encode(name)
    except (LookupError, UnicodeError):
        return None
    return None if _RECOGNISED.match(name) else name


def quoted(text: str, offset: int) -> str:
    """Return the line at an offset. Of a long one, return the part that starts there."""
    start = text.rfind("\n", max(0, offset - 80), offset) + 1 or (offset if offset > 80 else 0)
    return text[start : start + 1000].partition("\n")[0]


def split_unit(text: str) -> tuple[str, str]:
    """Part `12.5 kg` into its number and its unit. What has no unit comes back whole."""
    match = _WITH_UNIT.fullmatch(text)
    return (match[1], match[2] or match[3]) if match else (text, "")


def parse_marked(token: str, decimal: str | None) -> int | float:
    """Read a number. A comma in it is never guessed at."""
    if decimal and _GROUPED[decimal].fullmatch(token):
        token = re.sub(r"[.'\s]" if decimal == "," else r"[,'\s]", "", token)
    if decimal == ",":
        if "." in token:
            raise ValueError('It has a decimal point, but decimal = ",".')
        return parse_number(token.replace(",", "."))
    if decimal is None and re.fullmatch(r"[+\-−]?[\d.]+,[\d.,]+(?:[eEdD][+-]?\d+)?", token):
        raise ValueError('Say decimal = "," or decimal = ".", to settle what its comma means.')
    return parse_number(token)
