"""Rules that might read a number, the steadiest first.

A rule is steady if it leans on words, which stay, and not on numbers or counts, which change with
the design. Of two rules that could break, the one that would fail comes before the one that would
read another number.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, islice, takewhile
from typing import Any

from simcouple_plugins.outputs.parts.locating.alterations import STEP
from simcouple_plugins.outputs.parts.locating.keys import row_key, row_picks
from simcouple_plugins.outputs.parts.tokens import is_value
from simcouple_plugins.outputs.text.fields import fields, spans
from simcouple_plugins.outputs.text.labels import label
from simcouple_plugins.outputs.text.locating.spots import MOST_WORDS, Spot, Surroundings, number
from simcouple_plugins.outputs.text.tables.alignment import SPACED, Alignment, cells_of, overlap
from simcouple_plugins.outputs.text.tables.header import GAP, header_names, placed_words

Rule = dict[str, Any]
Draft = tuple[Rule, int]
"""A rule, and the line on which its label stands."""

_STEP = re.compile(r"\s*[^\W\d]+[.#]*[\s=:]+\d+(?![\w.])")
"""The start of a history's line, such as ITERATION 12."""


def proposals(
    around: Surroundings, spot: Spot, reads: Callable[[Rule, int], bool]
) -> Iterator[Rule]:
    """Yield rules. `reads` tells whether one gives the number, if the file starts on some line."""
    mark = {"decimal": ","} if spot.decimal == "," else {}
    kinds = _in_named_table, _after_words, _before_words, _in_bare_table, _in_widths, _below_words
    for kind in kinds:
        for draft, line in kind(around, spot):
            if reads({**draft, **mark, "occurrence": "first"}, line):
                yield from ({**rule, **mark} for rule in _told_apart(around, draft, line))
    yield from ({**rule, **mark} for rule in _by_position(around, spot))


def _told_apart(around: Surroundings, rule: Rule, line: int) -> Iterator[Rule]:
    """Vary a rule for a label that the file has more than once."""
    last = {**rule, "occurrence": "last"}
    yield from [last, rule] if around.history.period and "index" not in rule else [rule]
    if "regex" in rule:
        yield last
        return
    key = "after" if "after" in rule else "table"
    labels = rule[key] if isinstance(rule[key], list) else [rule[key]]
    above = around.headings(line)
    for n, words in above:
        if numbered := _numbered(around, n, words):
            # CYCLE 3 is the last in this run, but may not be in the next.
            is_last_step = STEP.search(numbered) and around.forms[n] not in around.forms[n + 1 :]
            yield last if is_last_step else {**rule, key: [numbered, *labels]}
        elif around.is_title(n):
            yield {**rule, key: [words, *labels]}
    if step := _STEP.match(around.lines[line]):
        yield {**rule, key: [" ".join(step[0].split()), *labels]}
    yield last
    for _, words in above:
        yield {**rule, key: [words, *labels]}
        yield {**last, key: [words, *labels]}
    for n, _ in above[:2]:  # The same item in each step, as under MATERIAL 2.
        if item := _STEP.match(around.lines[n]):
            yield {**last, key: [" ".join(item[0].split()), *labels]}
    pattern = label(labels[0]).pattern
    count = len(pattern.findall("\n".join(around.lines[: line + 1])))
    yield {**rule, "occurrence": count if count > 1 else "first"}


def _numbered(around: Surroundings, line: int, words: str) -> str | None:
    """Return the label of a heading such as LOAD CASE 2, if the file has others of its kind."""
    text = around.lines[line]
    match = re.search(rf"{label(words).pattern.pattern}[\s=:]*\d+(?=[\s*=:-]*$|:|\s+\D*$)", text)
    repeats = around.forms.count(around.forms[line]) > 1
    is_heading = not re.search(r"=", text) or re.search(r"(?i)case|step|cycle|iter|time", words)
    return " ".join(match[0].split()) if match and repeats and is_heading else None


def _in_named_table(around: Surroundings, spot: Spot) -> Iterator[Draft]:
    if re.search(r"=|:\s|\.{3}", around.text) or len(spot.cells) < 2:
        return
    for line in around.headers:
        header = around.lines[line]
        if spot.widths or "." not in spot.cells[0] or not _is_chance(header, around.text):
            for column in _names_above(header, around.text, spot):
                rule: Rule = {"table": " ".join(header.split()), "column": column}
                yield from _with_picks(around, spot, rule | _widths(spot.widths), line)


def _names_above(header: str, row: str, spot: Spot) -> list[str]:
    """List what the number's column may be called: by its place, and by counting."""
    names, own = header_names(header), spans(spot.spelled(row), spot.cells)[spot.at]
    names = names[1:] if names[0] == "#" and len(names) > len(spot.cells) else names
    found = [names[spot.at]] if len(names) == len(spot.cells) else []
    for parts in (GAP.split(header.strip()), names) if SPACED.search(header) else ():
        above = (x for x, at in zip(parts, spans(header, parts), strict=True) if overlap(at, own))
        found += list(above)[:1]
    return list(dict.fromkeys(found))


def _with_picks(around: Surroundings, spot: Spot, rule: Rule, line: int) -> Iterator[Draft]:
    """Add each way to pick the row. By its key, it is looked for on all of a table's pages."""
    top = around.forms.index(around.forms[line])
    is_paged = around.forms.count(around.forms[line]) > 1 and any(
        "\f" in text or "PAGE" in text.upper() for text in around.lines[top + 1 :]
    )
    first_name = "".join(header_names(around.lines[line].lstrip(" #%!"))[:1])
    for pick in _picks(around, spot, first_name):
        if is_paged and "row" in pick and (end := around.end_label()):
            yield {**rule, "until": end, **pick}, top
        yield {**rule, **pick}, line
        if pick == {"index": -1} and (end := around.end_label()):
            yield {**rule, "until": end, **pick}, line


def _widths(widths: Sequence[int] | None) -> Rule:
    return {"widths": widths} if widths else {}


def _is_chance(header: str, row: str) -> bool:
    """Notice a title that merely has as many words as the widely spaced row below has fields."""
    return (
        not re.search(r"\S(?:\s\s|\t|[,;|])", header.strip())
        and len(header.rstrip()) * 2 < len(row.rstrip())
        and header.isupper()
    )


def _in_bare_table(around: Surroundings, spot: Spot) -> Iterator[Draft]:
    """Pick a column by its number, below a title or a header whose names are of no use."""
    if len(around.rows) > 1 or around.headers:
        above = (one for one in around.headings(around.at) if one[0] < around.top)
        nearest = islice(above, 0 if spot.widths else 3)
        # A header's first word, such as "No", often starts those of other tables too.
        for line, words in sorted(nearest, key=lambda one: not around.is_title(one[0])):
            for column in _numbers_of_column(around, spot):
                yield from _with_picks(around, spot, {"table": words, "column": column}, line)


def _numbers_of_column(around: Surroundings, spot: Spot) -> list[int]:
    """Count the fields, and the header's columns, which take in blank cells."""
    row, numbers = cells_of(spot.spelled(around.text), spot.cells), [spot.at + 1]
    for line in around.headers:
        found = Alignment.under(placed_words(around.lines[line]), row)
        numbers += [
            n for n, x in enumerate(found.columns if found else (), 1) if x.first == row[spot.at]
        ]
    return list(dict.fromkeys(reversed(numbers)))


def _in_widths(around: Surroundings, spot: Spot) -> Iterator[Draft]:
    """Pick a column by the characters that it takes, where cells are blank or run together."""
    end = spans(spot.spelled(around.text), spot.cells)[spot.at].stop
    for line in around.headers:
        if (widths := around.widths(line)) and end in (ends := list(accumulate(widths))):
            rule = {"table": " ".join(around.lines[line].split()), "widths": widths}
            yield from _with_picks(around, spot, {**rule, "column": ends.index(end) + 1}, line)


def _picks(around: Surroundings, spot: Spot, first_name: str) -> list[Rule]:
    keys = [next(fields(row), "") for row in around.rows]
    # A tag that every row starts with tells none from another.
    at = int(not is_value(keys[0]) and len(set(keys)) == 1 < len(keys) and spot.at > 1)
    cell = spot.cells[at]
    key = row_key(cell, number(cell), first_name) if spot.at > at else None
    if around.history.period == 1:
        return [{"index": -1}]
    return row_picks(first_name, key, around.at - around.top, around.is_last_row())


def _after_words(around: Surroundings, spot: Spot) -> Iterator[Draft]:
    """Take the nearest words to the left on the line, and count fields from there."""
    end = spot.at
    while end and _varies(spot.cells[end - 1]):
        end -= 1
    start = end
    while start and end - start < MOST_WORDS and not _varies(spot.cells[start - 1]):
        start -= 1
    if start == end or spot.widths or _is_row(around, spot.cells[:start]):
        return
    places = spans(around.text, spot.cells)
    field = spot.at - end + 1
    is_indexed = spot.cells[end].isdigit() and re.match(r"\s*[=:]", around.text[places[end].stop :])
    labels = _labels(around, around.text[places[start].start : places[end - 1].stop])
    opening = len(list(takewhile(lambda cell: not _varies(cell), spot.cells[:start])))
    if labels and opening and _is_shared(around, labels[0]):
        # The words that open the line tell it from others with this label: Solving for p, ...
        for words in _labels(around, around.text[places[0].start : places[opening - 1].stop]):
            if not _is_shared(around, words):
                yield {"after": [words, labels[0]]} | _field(field), around.at
    if start and not re.search(r"\w", sign := spot.cells[start - 1]) and labels:
        labels.insert(0, f"{sign} {labels[0]}")  # It may mark the final value, as "!" does.
    for words in labels:
        if field > 1 and is_indexed and not STEP.search(f"{words} 1"):
            yield {"after": f"{words} {spot.cells[end]}"} | _field(field - 1), around.at
        yield {"after": words} | _field(field), around.at


def _labels(around: Surroundings, phrase: str) -> list[str]:
    """List the ends of a phrase, first the shortest that no other kind of line has."""
    starts = [0, *(mark.end() for mark in re.finditer(r"[=:,;|]\s", phrase))]
    ends = [" ".join(phrase[start:].split()) for start in reversed(starts)]
    return sorted(filter(None, ends), key=lambda words: _is_shared(around, words))[:2]


def _is_shared(around: Surroundings, words: str) -> bool:
    others = set(around.forms) - {around.forms[around.at]}
    return any(map(label(words).pattern.search, others))


def _is_row(around: Surroundings, lead: Sequence[str]) -> bool:
    """Tell whether words after these cells are a result in a table's row, and so no label."""
    is_numeric = len(lead) > 1 and all(map(is_value, lead))
    return is_numeric and len(around.rows) > 1 and not re.search(r"[=:]", around.text)


def _before_words(around: Surroundings, spot: Spot) -> Iterator[Draft]:
    """Read a value that stands before its name."""
    following = spot.cells[spot.at + 1 : spot.at + 2]
    if not spot.at and following and not _varies(following[0]):
        yield {"regex": rf"^\s*(\S+)\s+{re.escape(following[0])}(?!\w)"}, around.at


def _below_words(around: Surroundings, spot: Spot) -> Iterator[Draft]:
    for line, words in around.headings(around.at):
        below = sum(bool(text.strip()) for text in around.lines[line + 1 : around.at + 1])
        rule: Rule = {"after": words, "line": below}
        if spot.widths:
            edge = sum(spot.widths[: spot.at])
            yield {**rule, "chars": [edge + 1, edge + spot.widths[spot.at]]}, line
        else:
            yield rule | _field(spot.at + 1), line
            yield from (({**rule, "chars": chars}, line) for chars in _chars(around, spot))


def _chars(around: Surroundings, spot: Spot) -> Iterator[list[int]]:
    """Give the characters from the end of the column before, in a row that is laid out so."""
    own = spans(spot.spelled(around.text), spot.cells)[spot.at]
    if SPACED.search(around.text):
        lines = [around.text, *(around.lines[n] for n in around.headers[:2])]
        ends = (m.end() for x in lines if SPACED.search(x) for m in re.finditer(r"\S(?=\s\s)", x))
        yield [max((end for end in ends if end <= own.start), default=0) + 1, own.stop]


def _by_position(around: Surroundings, spot: Spot) -> Iterator[Rule]:
    """Count lines and fields, in a file without a word."""
    passed = rf"[\s,;]*(?:[^\s,;]+[\s,;]+){{{spot.at}}}" if spot.at else r"\s*"
    rule = {"regex": rf"^{passed}([^\s,;]+)"}
    matches = [bool(re.match(rule["regex"], text)) for text in around.lines]
    yield rule
    if not any(matches[around.at + 1 :]):  # Else it would fail, after a slow pass over the file.
        yield {**rule, "occurrence": "last"}
    yield {**rule, "occurrence": sum(matches[: around.at + 1])}


def _field(position: int) -> Rule:
    return {"field": position} if position > 1 else {}


def _varies(token: str) -> bool:
    return is_value(token) or not re.search(r"[^\W\d_]|^\(.*\)$", token)
