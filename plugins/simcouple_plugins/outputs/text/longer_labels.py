"""A label starts where its phrase starts: `energy` is not the end of `lost energy`.

Where the file has only the longer label, its end still matches. That shows only when the file
has been read, so a rule whose value stood behind such an end reads it again.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from simcouple import Reading
from simcouple_plugins.outputs.parts.occurrences import Outcome, reading_of
from simcouple_plugins.outputs.parts.rules import LimitError, RuleError
from simcouple_plugins.outputs.text.cursor import Scan, from_the_top
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.trail import Trail

_BLOCK_LINES = 60  # Two labels that are further apart are no part of one list.
_ADVICE = "Lengthen the label if you mean that one."


class LabelScan(Protocol):
    """One rule's reading of one file, by its labels."""

    trail: Trail

    def run(self) -> Scan[Reading]: ...


Start = Callable[[TextRule, str | None], LabelScan]
"""Makes one. Given the word before a label's end, it passes over all such ends."""


def scan_whole_label(start: Start, rule: TextRule) -> Scan[Reading]:
    """Read by the whole label where the file has it, and warn where that choice is in doubt."""
    loose = start(rule, None)
    found = yield from _outcome(loose)
    trail, pick = loose.trail, rule.occurrence
    ends_at_its_match = pick in ("first", "last", -1) or (isinstance(pick, int) and pick > 0)
    word = trail.last_qualifier if ends_at_its_match else trail.first_qualifier
    all_agree = pick is None and isinstance(found, Reading) and not trail.sections
    if not word or all_agree:
        return reading_of(found)
    return (yield from _weighed(start, rule, word, found))


def _weighed(start: Start, rule: TextRule, word: str, found: Outcome) -> Scan[Reading]:
    """Choose between what was found behind a longer label, and what the whole one gives."""
    yield from from_the_top()
    whole = yield from _outcome(strict := start(rule, word))
    trail, pick = strict.trail, rule.occurrence
    longer = word + trail.label.text
    doubt = f'"{longer}" is read, though other lines have the label with other words, or none.'
    if not trail.has_matched:
        return _warned(found, doubt) if trail.first_qualifier and pick else reading_of(found)
    if isinstance(found, RuleError) and not pick:
        return reading_of(whole)
    if isinstance(found, Reading) and isinstance(whole, Reading) and found.value == whole.value:
        return whole
    first, last = sorted(one.line or 0 for one in (found, whole))
    is_counted = isinstance(pick, int) and abs(pick) > 1
    is_apart = pick != "all" and last - first > _BLOCK_LINES
    if is_counted or is_apart or (trail.sections and (yield from _has_title(first, last))):
        return _warned(found, doubt)
    if not trail.sections and (yield from _both_recur(start, rule, word, longer)):
        return reading_of(whole)
    return _warned(whole, f'"{longer}" is passed over.')


def _has_title(first: int, last: int) -> Scan[bool]:
    """Tell whether a line between these two may start another section."""
    yield from from_the_top()
    while (block := (yield None)) and block[0] < last:
        between = block[1].split("\n")[max(first + 1 - block[0], 0) : last - block[0]]
        if any(line.strip() and not re.search(r"\d\.|[=:].*\d", line) for line in between):
            return True
    return False


def _both_recur(start: Start, rule: TextRule, word: str, longer: str) -> Scan[bool]:
    """Tell two quantities of a history from a history and its total."""
    second = rule.model_copy(update={"occurrence": 2})
    other = second.model_copy(update={"after" if rule.after else "table": (longer,)})
    for scan in start(second, word), start(other, None):
        yield from from_the_top()
        if isinstance((yield from _outcome(scan)), RuleError):
            return False
    return True


def _outcome(scan: LabelScan) -> Scan[Outcome]:
    try:
        return (yield from scan.run())
    except LimitError:
        raise
    except RuleError as error:
        return error


def _warned(outcome: Outcome, warning: str) -> Reading:
    reading = reading_of(outcome)
    return replace(reading, warnings=(*reading.warnings, f"{warning} {_ADVICE}"))
