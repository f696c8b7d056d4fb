"""Cutting a line into fields, where old programs leave no blank between their numbers."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from simcouple import parse_number
from simcouple_plugins.outputs.parts.tokens import is_number, repeated
from simcouple_plugins.outputs.text.units import without_unit

_PLAIN = r"[+-]?+(?:\d++\.?+\d*+|\.\d++)(?>[EeDd][+-]?+\d++)?+"
PLAIN_ROW = re.compile(rf"\s*+(?>{_PLAIN}(?:\s++|$))++", re.ASCII)
"""A line of nothing but well-spaced numbers, which `str.split` can cut."""
_LONGEST_SPLIT = 10_000
"""A longer line is cut only as far as it is read, since it may hold its label many times."""

_RUN = re.compile(
    r"""(?>
        (?<=\d) \ ?[x×*·]\ ?10 (?=\^|\*\*|[⁻⁰-⁹¹²³])  # 1.5 x 10^3 must not pass for 1.5,
      | [^\s=|;>：＝│┃║] | (?<!=)>
      | (?<=\d) \ (?=[EeDd][+-]\d)                    # nor 1.5 E+03,
      | (?<=\d) [\xa0\u2009\u202f] (?=\d{3}\b)        # nor 1 500 for 1.
      | (?<=[.\d]\d[ED]) \ (?=\d\d(?![\d.]))          # Old compilers print 0.15E 04,
      | (?<=\d\.\d{3}) \ e\ (?=\d(?!\S))              # and XFOIL 1.000 e 6.
    )++""",
    re.VERBOSE,
)
_SIMPLE = re.compile(rf"{_PLAIN}|\w+|[^\W\d]\w*\([^()]*\)")
_BREAK = re.compile(r"(?<!\d):|:(?!\d)|\.{3,}+(?!0\d|\d+[EeDd][+-]\d)")
_GROUPED = re.compile(
    r"[+-]?(?:\d+,\d+(?:[EeDd][+-]?\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d*)?|\d{1,3}(?:\.\d{3})+,\d+)"
)
_SEAM = re.compile(
    r"""
      (?:(?<=[\d.])|(?<=\*\*)) (?=[+-] (?:\d*\.\d|\d+\.(?!\d)|(?i:inf|nan)))  # before a signed real
    | (?:(?<=[EeDd][+-]\d\d)|(?<=[EeDd][+-]\d{3})) (?=[+-]\d)    # after an exponent
    | (?<=[\d.]) (?=\*{3}) | (?<=\*{3}) (?=[+-]?\d)              # around an overflowed field
    """,
    re.VERBOSE,
)
_NUMERIC_START = re.compile(r"[+-]?(?:\.?\d|\*{3}|(?i:inf|nan))")
_SPACED_EXPONENT = re.compile(r"\d\.\d{3} e \d")
_SHORT_EXPONENT = re.compile(r"[\d.][+-](?:\d\d?|0\d\d|[4-9]\d\d)$")
_FUSED = re.compile(r"\.\d{3,}\.|[EeDd][+-]\d{2,}\.\d|\d{3}\.\d+\.\d+")
_MARK = re.compile(r"(?<=\d)[.,](?=\d)")
_GOES_ON = re.compile(r"\d*[EeDd][+-]\d|\.?#")

WIDTHS_ADVICE = "Where numbers run together or cells are blank, cut them with `widths` or `chars`."


def fields(text: str, start: int = 0) -> Iterator[str]:
    """Give a line's fields. One that cannot be cut for certain stays whole, and so fails."""
    if len(text) < _LONGEST_SPLIT and PLAIN_ROW.fullmatch(text, start):
        return iter(text[start:].split())
    return _fields(text, start)


def _fields(text: str, start: int) -> Iterator[str]:
    after_comma = False
    for match in _RUN.finditer(text, start):
        run = match[0]
        if _SIMPLE.fullmatch(run):
            yield run
        else:
            if after_comma and run[0] == ",":
                yield ""
            for piece in _BREAK.split(run):
                yield from _between_commas(piece)
        after_comma = run[-1] == ","


def _between_commas(piece: str) -> Iterator[str]:
    piece = _unwrapped(piece.removeprefix(",").removesuffix(","))
    parts = piece.split(",")
    if len(parts) > 1 and re.match(r"[+-]?\d+,\d", piece) and not all(map(_is_item, parts)):
        parts = [piece]
    for part in [piece] if _GROUPED.fullmatch(piece) else parts:
        is_complex = (part := _unwrapped(part)).endswith(("i", "j"))
        if _NUMERIC_START.match(part) and not is_complex:
            yield from _SEAM.split(part)
        elif part == ">" or part.strip(".>") or (not part and len(parts) > 1):
            yield part


def _is_item(token: str) -> bool:
    return is_number(repeated(token)[1])


def _unwrapped(piece: str) -> str:
    """Drop quotes, a full stop and a vector's brackets. `(12.5)` stays: it may mean -12.5."""
    piece = piece.strip("\"'")
    if piece[:1] in "([{" and piece[-1:] in ")]}" and "," not in piece:
        is_real = piece[:1] == "[" and "." in piece and is_number(piece[1:-1])  # [1] is a unit.
        return piece[1:-1] if is_real else piece
    piece = piece.lstrip("([{")
    if piece.endswith((".", "/")) and _is_item(piece[:-1]) and not _is_item(piece):
        return piece[:-1]
    return piece if "(" in piece or "[" in piece else piece.rstrip(")]}")


def parse_field(token: str) -> int | float:
    """Read a field that blanks or signs delimit, and say what to do if it is unclear."""
    try:
        number = parse_number(token)
    except ArithmeticError:
        raise
    except ValueError:
        if _SPACED_EXPONENT.fullmatch(token):
            return parse_number(token.replace(" ", ""))
        if is_number(bare := without_unit(token)):
            return parse_field(bare)
        raise ValueError(f'"{token:.60}" is not a number.{_advice(token)}') from None
    if _SHORT_EXPONENT.search(token):
        raise ValueError(f"That is either two numbers or one without its E. {WIDTHS_ADVICE}")
    return number


def _advice(token: str) -> str:
    if _GROUPED.fullmatch(token):
        return ' Its comma is unclear. If the file has decimal commas, say decimal = ",".'
    if re.fullmatch(r"[\d.+\-EeDd]+", token) and re.search(r"\d", token):
        return f" That is not one number. {WIDTHS_ADVICE}"
    if re.fullmatch(r"[+-]?[\d.]+[^\W\dEeDd]+", token):
        return " Its letters may scale it. If they never change, take the number with a `regex`."
    return ""


def is_fused(token: str) -> bool:
    """Tell whether a field holds several numbers, so that counting past it goes wrong."""
    return bool(_FUSED.search(token))


def with_decimal_points(text: str) -> str:
    """Swap commas and points between digits. Thousands points then fail, as commas would."""
    return _MARK.sub(lambda mark: "." if mark[0] == "," else ",", text)


def cut(text: str, widths: Sequence[int]) -> list[str]:
    """Cut a line into cells of fixed widths."""
    return [slice_of(text, a, b) for a, b in pairwise([0, *accumulate(widths)])]


def slice_of(text: str, start: int, end: int) -> str:
    """Return these characters, marked so that they fail if a sign or an exponent is cut off."""
    cell = text[start:end]
    if start and cell[:1].isdigit() and text[start - 1] == "-":
        cell = f"-¦{cell}"
    if cell[-1:].strip() and (rest := _GOES_ON.match(text, end)):
        cell = f"{cell}¦{rest[0]}"
    return cell.strip()


def spans(text: str, cells: Sequence[str]) -> list[range]:
    """Find the columns that a line's fields stand in."""
    found, end = [], 0
    for cell in cells:
        start = max(end, text.find(cell, end))
        found.append(range(start, end := start + len(cell)))
    return found
