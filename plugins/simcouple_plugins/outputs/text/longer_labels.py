"""Choosing between a label and a longer one that ends in it: `energy` and `lost energy`.

The whole label wins if the file has it, and else the end of the longer one still matches. That is
known only once the file has been read, so a rule that matched such an end reads the file again.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from simcouple import Reading
from simcouple_plugins.outputs.parts.occurrences import Outcome, reading_of
from simcouple_plugins.outputs.parts.rules import LimitError, RuleError
from simcouple_plugins.outputs.text.cursor import Scan, from_the_top
from simcouple_plugins.outputs.text.finder import LabelFinder
from simcouple_plugins.outputs.text.rule import TextRule

_BLOCK_LINES = 60  # Two labels that are further apart are no part of one list.
_ADVICE = "Lengthen the label if you mean that one."


class LabelScan(Protocol):
    """What `AfterScan` and `TableScan` have in common."""

    finder: LabelFinder

    def run(self) -> Scan[Reading]: ...


MakeScan = Callable[[TextRule, str | None], LabelScan]
"""Makes a scan from a rule, and from the `not_after` of its `LabelFinder`."""


def scan_whole_label(make_scan: MakeScan, rule: TextRule) -> Scan[Reading]:
    """Read by the whole label where the file has it, and warn where that choice is in doubt."""
    loose = make_scan(rule, None)
    found = yield from _outcome(loose)
    finder, pick = loose.finder, rule.occurrence
    ends_at_its_match = pick in ("first", "last", -1) or (isinstance(pick, int) and pick > 0)
    word = finder.last_qualifier if ends_at_its_match else finder.first_qualifier
    all_agree = pick is None and isinstance(found, Reading) and not finder.sections
    if not word or all_agree:
        return reading_of(found)
    return (yield from _choose(make_scan, rule, word, found))


def _choose(make_scan: MakeScan, rule: TextRule, word: str, found: Outcome) -> Scan[Reading]:
    """Choose between what was found behind a longer label, and what the whole one gives."""
    yield from from_the_top()
    whole = yield from _outcome(strict := make_scan(rule, word))
    finder, pick = strict.finder, rule.occurrence
    longer = word + finder.label.text
    doubt = f'"{longer}" is read, though other lines have the label with other words, or none.'
    if not finder.has_matched:
        return _warned(found, doubt) if finder.first_qualifier and pick else reading_of(found)
    if isinstance(found, RuleError) and not pick:
        return reading_of(whole)
    if isinstance(found, Reading) and isinstance(whole, Reading) and found.value == whole.value:
        return whole
    first, last = sorted(one.line or 0 for one in (found, whole))
    is_counted = isinstance(pick, int) and abs(pick) > 1
    is_apart = pick != "all" and last - first > _BLOCK_LINES
    if is_counted or is_apart or (finder.sections and (yield from _has_title(first, last))):
        return _warned(found, doubt)
    if not finder.sections and (yield from _both_recur(make_scan, rule, word, longer)):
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


def _both_recur(make_scan: MakeScan, rule: TextRule, word: str, longer: str) -> Scan[bool]:
    """Tell two quantities of a history from a history and its total."""
    second = rule.model_copy(update={"occurrence": 2})
    other = second.model_copy(update={"after" if rule.after else "table": (longer,)})
    for scan in make_scan(second, word), make_scan(other, None):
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
