"""`regex` rules. They use the `regex` package, which can stop a pattern that runs away."""

import re
from functools import lru_cache

import regex

from simcouple import Reading
from simcouple_plugins.outputs.parts.occurrences import Matches, Outcome
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.text.cursor import Cursor, Place, Scan
from simcouple_plugins.outputs.text.labels import Label
from simcouple_plugins.outputs.text.rule import TextRule, compiled

SECONDS_PER_LINE = 2

_LITERAL_START = re.compile(r"\^?(?:\\b|\\s[*+]| [*+])?([\w =:]+)(?![?*{])")
_NO_NUMBER = re.compile(
    r"[+-]?(?:1\.[#$]\w*|∞|\b(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?|n/a|undefined)(?!\w))|\*{3,}",
    re.IGNORECASE,
)
_STAND_INS = ("1.0", "1", "1.0E+00", "1.0e+00", "1.0D+00")
_NUMBER_BEFORE = re.compile(r"(?:\d|(?<![.A-Za-z])\.|(?<![\w-])-|[\d.][EeDd][+-])$")
_COMMA_AND_DIGIT = re.compile(r",\d")
_NUMBER_AFTER = re.compile(r"\d|\.[\d#$]|[#$]|\.?[EeDd][+-]?\d|[+-]\d{3}(?![\d.])")


def scan_regex(rule: TextRule) -> Scan[Reading]:
    assert rule.regex
    pattern, prefix = compiled(rule.regex), _literal_prefix(rule.regex)
    cursor, matches = Cursor(), Matches(rule.occurrence)
    while not matches.settled and (place := (yield from cursor.find(prefix))):
        for outcome in _outcomes(rule, pattern, place):
            if not matches.settled:
                matches.add(outcome)
        if not (yield from cursor.next_line()):
            break
    if not matches.count:
        raise RuleError(None, f"no line matches the regex '{rule.regex}'.")
    return matches.result("the regex")


@lru_cache(maxsize=1024)
def _literal_prefix(pattern: str) -> Label:
    """Return a label that quickly finds the lines on which a pattern could match."""
    plain = "|" not in pattern and not re.search(r"\(\?[a-zA-Z]+\)", pattern)
    start = _LITERAL_START.match(pattern) if plain else None
    literal = start[1] if start else ""
    return Label(pattern, re.compile(re.escape(literal) or "."), (literal,))


def _outcomes(rule: TextRule, pattern: "regex.Pattern[str]", place: Place) -> list[Outcome]:
    try:
        found = [_capture(match) for match in _search(pattern, place.text)]
        found = found or _failed_values(pattern, place.text)
    except TimeoutError:
        fault = f"the regex took over {SECONDS_PER_LINE} seconds on this line."
        raise RuleError(place.line, f"{fault} Avoid repeats within repeats, as in (a+)+.") from None
    return [_outcome(rule, place, *capture) for capture in found]


def _search(pattern: "regex.Pattern[str]", text: str) -> list["regex.Match[str]"]:
    return list(pattern.finditer(text, timeout=SECONDS_PER_LINE))


def _capture(match: "regex.Match[str]") -> tuple[str, str]:
    """Return the first group, and the text around it if that belongs to the same number."""
    token, (start, end), text = (match[1] or "").strip(), match.span(1), match.string
    if not token:
        return "", ""
    before = (
        _NUMBER_BEFORE.search(text, max(0, start - 3), start)
        if text[start] in ".0123456789"
        else None
    )
    after = _NUMBER_AFTER.match(text, end) if text[end - 1] in ".0123456789" else None
    if token.isdigit() and match.end() == end:
        after = after or _COMMA_AND_DIGIT.match(text, end)
    return token, text[max(0, start - 12) : end + 12].strip() if before or after else ""


def _failed_values(pattern: "regex.Pattern[str]", text: str) -> list[tuple[str, str]]:
    """Find a NaN where the pattern wants digits. Passing over it would give a stale value."""
    for spot in list(_NO_NUMBER.finditer(text))[:20]:
        for number in _STAND_INS:
            head = _NO_NUMBER.sub(number, text[: spot.start()])
            tail = _NO_NUMBER.sub(number, text[spot.end() :])
            for mended in f"{head}{number}{tail}", f"{head} {number}{tail}":
                for match in _search(pattern, mended):
                    if match.start(1) <= len(head) + 1 and match.end(1) > len(head):
                        return [(spot[0], "")]
    return []


def _outcome(rule: TextRule, place: Place, token: str, whole: str) -> Outcome:
    if whole and not rule.text:
        fault = f'the regex takes "{token:.60}", which is only part of the number in "{whole:.90}".'
        return RuleError(place.line, rf"{fault} Let its group take the whole field, as (\S+) does.")
    try:
        value = rule.value(rule.spelled(token), place.line, "in the regex's first group")
    except RuleError as error:
        return error
    layout = place.text.replace(token, "") if rule.text else None
    return Reading(value, "", place.line, place.text, layout)
