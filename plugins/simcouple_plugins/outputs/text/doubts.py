"""Why the number after a label may not be its value, where one file cannot settle that.

A study may rightly read such a number, so each of these is a warning and no failure.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from simcouple_plugins.outputs.parts.tokens import is_number
from simcouple_plugins.outputs.text.cursor import Place
from simcouple_plugins.outputs.text.fields import PLAIN_ROW, fields, spans
from simcouple_plugins.outputs.text.phrases import LONGEST_PHRASE, is_introduced
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.units import is_quantity, is_units

_EMPTY_CELL = re.compile(r"[|│┃║]\s*[|│┃║]|;\s*;|(?<=\d)\t ?\t")
_REMARK = re.compile(r"\([^()]*\)|\s[!#].*")
_EMPTY_FIRST_CELL = re.compile(r",\s*,")
_NUMBER = r"[+-]?[\d.]+(?:[EeDd][+-]?\d+)?"
_IN_LABEL = re.compile(
    rf"""[(\[]\s*{_NUMBER}[^()\[\]\d]{{0,12}}[)\]][\s.=:]*{_NUMBER}   # ( 41%): 0.7
    | {_NUMBER}(?:\ ?(?:%|°?\w{{1,3}}(?=:)))?(?:\s*=|\s*:\s)\s*[+-]?\.?\d  # 10 s: 0.7""",
    re.VERBOSE,
)
_LONG_TIME = r"(?:d|days?|tage?|jours?|h|hrs?|hours?|heures?|horas?|std|stunden?|m|min\w*)\b\.?"
_TIME = rf"(?:{_LONG_TIME}|(?:s|se[ckg]\w*)\b)"
_GOES_ON = re.compile(
    rf"""[+-]?\d+\s*(?:{_LONG_TIME}(?!(?<=\bm)\s+\S+\s+m\b)[\s,]*(?:(?:and|und|et)\s+)?[\d.]+(?:\s*{_TIME}|:\d\d)
        | (?:ft|feet|')[\s,-]*[\d.]+\s*(?:in|") | lbs?[\s,]*[\d.]+\s*oz
        | (?:°|deg\w*)\s*[\d.]+\s*(?:'|′|min) | \ \d+/\d+\b(?!/) )
    | {_NUMBER}\s*(?:thousand|million|billion|[x×*]\s*10+\b)""",
    re.IGNORECASE | re.VERBOSE,
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?: \d{3})+(?:\.\d+)?(?![\d.])(?!\s+[+-]?\.?\d)")


def doubts(rule: TextRule, label: Place, start: int, value: Place) -> Iterator[str]:
    """Yield them, for a label that starts in this column and the place where its value starts."""
    if rule.chars or rule.text:
        return
    rest = value.text[value.column : value.column + LONGEST_PHRASE]
    is_below = value.line != label.line
    if _counts_past_empty_cell(rule, value, 0 if is_below else label.column):
        yield "an empty cell on this line is not counted, so this may be a later cell's value."
    if rule.field or rule.line:
        return
    if _precedes_label(label, start, is_below):
        yield f"the value may stand before its label, in {_quote(label.text)}. Use a `regex`."
    elif is_below and not _is_bare(_REMARK.sub("", rest)):
        fault = f"no value follows {_quote(label.text)}, and the line below is {_quote(rest)}."
        yield f"{fault} If its number is the one you mean, say line = 1."
    elif not rule.count:
        yield from _of_the_number(rest.lstrip(), label)


def _of_the_number(rest: str, label: Place) -> Iterator[str]:
    introduced = is_introduced(label)
    advice = "`field` says which number you mean."
    if not introduced and _IN_LABEL.match(rest):
        yield f"the first number of {_quote(label.text)} may be part of the label. {advice}"
    elif part := _GOES_ON.match(rest) or (introduced and _THOUSANDS.match(rest)):
        yield f"only the first part of {_quote(part[0])} is read. {advice}"


def _counts_past_empty_cell(rule: TextRule, value: Place, since: int) -> bool:
    text = value.text[: value.column + LONGEST_PHRASE]
    if (rule.field or 1) > 0 and _EMPTY_FIRST_CELL.search(text, since, value.column):
        return True
    if not _EMPTY_CELL.search(text, since):
        return False
    rest, field = text[value.column :], rule.field or 1
    cells = spans(rest, list(fields(rest)))
    if field < 0:
        return len(cells) >= -field and bool(_EMPTY_CELL.search(rest, cells[field].stop))
    last = cells[: None if rule.count == "all" else field + (rule.count or 1) - 1][-1:]
    return any(_EMPTY_CELL.search(text, since, value.column + cell.start) for cell in last)


def _precedes_label(label: Place, start: int, ends_line: bool) -> bool:
    """Notice a line of numbers that are each followed by a name: 1.125 lift  0.0475 drag."""
    if is_introduced(label) or not label.text.lstrip(" \t+-.")[:1].isdigit():
        return False
    before = list(islice(fields(label.text[:start]), LONGEST_PHRASE))
    after = list(islice(fields(label.text, label.column), LONGEST_PHRASE))
    if not (before and is_number(before[0]) and any(map(is_number, before[-2:]))):
        return False
    ends_in_name = ends_line or (bool(after) and not _are_values(after[-1:]))
    is_numbering = len(before) == 1 and before[0].rstrip(".").isdigit()
    return ends_in_name and not is_numbering


def _is_bare(text: str) -> bool:
    return bool(PLAIN_ROW.fullmatch(text)) or _are_values(list(fields(text)))


def _are_values(tokens: Sequence[str]) -> bool:
    """Tell whether these are nothing but numbers and units."""
    return all(is_quantity(x) or is_units(x) or not x[:1].isalpha() for x in tokens)


def _quote(text: str) -> str:
    return f'"{" ".join(text.split()):.80}"'
