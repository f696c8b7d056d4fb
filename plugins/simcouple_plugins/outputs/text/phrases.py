"""Telling what the words around a label or a table mean for its value."""

import re
from itertools import islice

from simcouple_plugins.outputs.parts.tokens import is_value
from simcouple_plugins.outputs.text.cursor import Place
from simcouple_plugins.outputs.text.fields import fields
from simcouple_plugins.outputs.text.labels import shape
from simcouple_plugins.outputs.text.units import is_quantity, is_units

LONGEST_PHRASE = 2000

_LEAD = re.compile(r"""(?>\s++|-++>|(?<=\S)>|[=:"',|：＝│┃║]|\.++(?!\d)|_{2,}+(?=\s))*+""")
"""What may stand between a label and its value."""

_PAGE_NUMBER = re.compile(
    r"(?:\b|^1)(?:page|seite)\b\W{0,20}(?:no\W{0,20})?\d|^\s*+-++ ?\d+ ?-++\s*$", re.IGNORECASE
)

_INTRODUCES = re.compile(r"[=:>：＝]|\. ?\.")
_WORD_BEFORE = re.compile(r"(\d ?)?((?<!\w)\(?([^\W\d]\w*)(?:[.)]? |[-/.]| / ))$")
_SAYS_WHEN = re.compile(
    r"final|last|converged|optimal|optimum|optimized|best|initial|first|current|new|the|an?"
    r"|info|debug|trace|notice",
    re.IGNORECASE,
)
_INDEX = re.compile(r"-?\d+\s*=|[(\[]\s*\d+(?:\s*,\s*\d+)*\s*[)\]]\s*[=:]")
_WORD = re.compile(r"[^\W\d_]|^[(\[]\D*$")
_JOINS = re.compile(r"[-/&+]\s*[^\W\d]|[%^]|#\d")
_DECORATED = re.compile(r"[+*′']++\s*=")
_FAILURE = re.compile(
    r"""\W*(?:(?:is|was|has|did|could|became)\s+)?
    (?:diverg(?:ed|es|ing)|fail(?:ed|s)|undefined|exceeded|overflow(?:ed|\s+(?:in|at))
      |(?:can)?not|too|n/a|nan)\b""",
    re.IGNORECASE | re.VERBOSE,
)
_MESSAGE = re.compile(
    r"\W*(?:warning\b|(?:note|error|info)\s*[:!*])|\s*\*++\s*(?:note|error|info)\b", re.IGNORECASE
)
_PRINTED = re.compile(r"[+-]?(?!1\.#)\.?\d")
_NOTHING = re.compile(r"\W*(?:no \w{3,}(?: \S+)*|none|empty|end of .*)\W*", re.IGNORECASE)
_ASSIGNED = re.compile(r"(?:[=:]|\.\.)\s*(\S+)")


def past_lead(label: Place) -> int:
    """Return the column in which what follows a label starts."""
    lead = _LEAD.match(label.text, label.column)
    assert lead
    return lead.end()


def is_introduced(label: Place) -> bool:
    """Tell whether a label ends in `=`, `:` or dots, so that its value is sure to follow."""
    text, start = label.text, past_lead(label)
    return bool(_INTRODUCES.search(text, label.column - 1, start)) or text.startswith("..", start)


def qualifier(text: str, start: int) -> str | None:
    """Return the word by which a phrase starts before the label in this column, if it does.

    A word that only says when, as in "Final energy", names no other quantity. Nor does a unit,
    or the level of a log's line.
    """
    if start < 2 or not (word := _WORD_BEFORE.search(text, max(0, start - 60), start)):
        return None
    is_unit = word[1] and is_units(word[3])
    return None if is_unit or _SAYS_WHEN.fullmatch(word[3]) else word[2]


def runs_on(place: Place) -> bool:
    """Tell whether a label is only the start of a longer one, as in TOTAL MASS FLOW."""
    _, text, column = place
    if _DECORATED.match(text, column) and not text.count("'", 0, column) % 2:
        return True  # As y+ and T' do, but not 'T'.
    if is_introduced(place):
        return False
    start = past_lead(place)
    if _INDEX.match(text, start):
        return True
    token = next(fields(text, start), "")
    return bool(_WORD.search(token) or _JOINS.match(text, start)) and not is_quantity(token)


def touches_number(place: Place) -> bool:
    """Tell whether a label runs straight into digits, which may or may not be its own."""
    _, text, column = place
    return text[column - 1].isalnum() and text[column : column + 1].isdigit()


def reports_no_value(place: Place, last_match: Place) -> bool:
    """Tell whether the words after a label stand in place of its value: RESIDUAL diverged."""
    before, rest = _opening(place), place.text[place.column : place.column + LONGEST_PHRASE]
    if _FAILURE.match(rest) and "=" not in rest:
        return True
    if _lacks_its_value(place, last_match):
        return True
    if any(map(is_value, _ASSIGNED.findall(rest))) or _holds_number(rest):
        return False
    if not _holds_number(before) or any(map(is_value, fields(rest))):
        return True
    # The 3 of "STEP 3 RESIDUAL stalled" does not count below "STEP 2 RESIDUAL = 0.5".
    usual = _opening(last_match)
    return _holds_number(usual) and shape(usual) == shape(before)


def _lacks_its_value(place: Place, last_match: Place) -> bool:
    """Tell whether a line repeats the last match's, with words where that had the value."""
    mine, usual = (
        list(fields(at.text[at.column : at.column + LONGEST_PHRASE])) for at in (place, last_match)
    )
    ending = shape(" ".join(usual[1:]))
    return (
        bool(ending)
        and shape(" ".join(mine)).endswith(ending)
        and sum(map(is_value, mine)) < sum(map(is_value, usual))
        and shape(_opening(place)) == shape(_opening(last_match))
    )


def _opening(place: Place) -> str:
    return place.text[max(0, place.column - LONGEST_PHRASE) : place.column]


def _holds_number(text: str) -> bool:
    return any(_PRINTED.match(token) and is_quantity(token) for token in fields(text))


def is_banner(text: str, *, closed: bool = False) -> bool:
    """Tell whether a line's asterisks only decorate its words, as in `*** END ***`."""
    text = text.strip()
    if not text.startswith(("*", "#")) or (closed and text[-1] != text[0]):
        return False
    tokens = [token for token in islice(fields(text), LONGEST_PHRASE) if token.strip("*#")]
    return bool(tokens) and not any(is_value(t) or is_value(t.strip("*#")) for t in tokens)


def has_page_number(text: str) -> bool:
    """Tell a page's number from a row of numbers whose name is "page"."""
    if not _PAGE_NUMBER.search(text):
        return False
    rest = list(islice(fields(text), 1, LONGEST_PHRASE))
    return len(rest) < 2 or not all(map(is_value, rest))


def is_label(word: str, text: str) -> bool:
    """Tell whether a word that could stand for a value, as FAILED can, names one on this line."""
    opens_line = word.lower() == "error" and text.lstrip().startswith(word)
    return opens_line or bool(re.search(rf"{re.escape(word)}\s*[=:]", text))


def is_message(text: str) -> bool:
    """Tell a warning or the like, which may stand anywhere, from a title such as ERROR NORMS."""
    return bool(_MESSAGE.match(text))


def says_nothing_follows(text: str) -> bool:
    """Recognise the sentence that stands in place of an empty table: No nodes were flooded."""
    return bool(_NOTHING.fullmatch(text.strip()[:LONGEST_PHRASE]))
