"""What kind of thing a field is: a number, a value that fails, a placeholder or a word."""

import re

from simcouple import parse_number

_REPEAT = re.compile(r"([1-9]\d{0,17})\*(?!\*|10\^)(.*)")
_DATE = r"\d{1,4}\.\d{1,2}\.\d{1,4}(?![\d.])"
_DAMAGED_NUMBER = re.compile(rf"(?!{_DATE})[+\-−]?\d*[.,]\d")
_PLACEHOLDER = re.compile(
    r"-{1,3}|n/?a|null|none|undefined|indeterminate|dry|failed|error", re.IGNORECASE
)
_FAILURE = re.compile(
    r"""\b(?:diverg\w+|fail(?:ed|ure|s)?|abort\w*|crash\w*|unstable|singular|skip(?:ped)?|stalled
    |time[d\ ]*out|overflow\w*|invalid|infeasible|undefined|missing|n/a|(?:un|non-?)converged
    |(?:not|no)\ (?:converg|run|solved|solution|result|computed|available|data)\w*)\b""",
    re.IGNORECASE | re.VERBOSE,
)
_TOTAL = re.compile(
    r"(?:sub|grand )?totals?|summe?|gesamt|mean|average|max(?:imum)?|min(?:imum)?", re.IGNORECASE
)


def repeated(token: str) -> tuple[int, str]:
    """Read Fortran's repeat count, by which `3*0.0` is three times `0.0`."""
    repeat = "*" in token and _REPEAT.fullmatch(token)
    return (int(repeat[1]), repeat[2]) if repeat else (1, token)


def is_number(token: str) -> bool:
    """Tell whether a token is a finite number."""
    try:
        parse_number(token)
    except ValueError:
        return False
    return True


def is_value(token: str) -> bool:
    """Tell a value, even one that fails (NaN, asterisks, a damaged number), from a word."""
    try:
        parse_number(token)
    except ValueError as error:
        return isinstance(error, ArithmeticError) or bool(_DAMAGED_NUMBER.match(token))
    return True


def text_advice(token: str) -> str:
    """Return a sentence for a message, if a word was found in place of a number."""
    return " `text = true` reads words." if token and not is_value(token) else ""


def is_placeholder(token: str) -> bool:
    """Tell whether a token is what programs print where they have no number, such as `n/a`."""
    return bool(_PLACEHOLDER.fullmatch(token))


def tells_of_failure(text: str) -> bool:
    """Tell whether words say that there is no result, as "did not converge" does."""
    return bool(_FAILURE.search(text))


def is_word(token: str) -> bool:
    """Tell whether a token is a name or other text, and stands in for no number."""
    return token[:1].isalpha() and not is_value(token) and not is_placeholder(token)


def is_total(token: str) -> bool:
    """Tell whether a row's first field says that it sums up the rows above."""
    return bool(_TOTAL.fullmatch(token))
