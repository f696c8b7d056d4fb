"""A JSON file's text, and the places of its values.

The library `json` decodes each value. It tells no lines, so the walk from key to key is ours.
"""

import json
import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from simcouple import read_lines, suggest
from simcouple_plugins.outputs.json.paths import Keyed, Step
from simcouple_plugins.outputs.parts.latest import latest_name
from simcouple_plugins.outputs.parts.rules import RuleError

MOST_CHARACTERS = 64_000_000

TWICE = object()
"""Stands for the value of a key that an object gives twice."""

_FILLER = re.compile(r"[\s,:]*")
_SKIMMER = json.JSONDecoder(strict=False, object_pairs_hook=len, parse_float=len, parse_int=len)
"""Checks JSON and finds where a value ends, but keeps next to nothing of it in memory."""


def load(path: Path, encoding: str | None) -> str:
    """Return a file's text, having checked that it is JSON."""
    text = ""
    for _, block in read_lines(path, encoding=encoding, blocks=True, longest_line=MOST_CHARACTERS):
        text += block
        if len(text) > MOST_CHARACTERS:
            limit = f"a JSON file may have at most {MOST_CHARACTERS:,} characters"
            raise RuleError(None, f"{limit}. The `text` parser reads files of any size.")
    if path.suffix.lower() in (".jsonl", ".ndjson"):
        text = "[" + re.sub(r"(?<=\S)(?=[^\S\n]*+\n\s*+\S)", ",", text) + "]"
    try:
        _SKIMMER.decode(text)
    except json.JSONDecodeError as error:
        rest = text[error.pos : error.pos + 40].partition("\n")[0]
        fault = f'this is not JSON at "{rest}": {error.msg}.' if rest else "the JSON is unfinished."
        raise RuleError(min(error.lineno, text.count("\n")), fault) from None
    return text


def value_at(text: str, start: int) -> Any:
    """Build the value that starts at this offset."""
    return _DECODER.raw_decode(text, start)[0]


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 300 else float(digits)


def _record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        record |= {key: TWICE for key, x in pairs if x is not record[key] and x != record[key]}
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_record, parse_int=_integer, strict=False)


def destinations(text: str, start: int, step: Step) -> list[int]:
    """Find where a step leads: to several places if a key is given twice.

    Raise a `LookupError` that ends a sentence about the value at `start`.
    """
    if isinstance(step, str):
        if text[start] != "{":
            raise LookupError(f'is not an object, so it has no key "{step}".')
        if found := [at for key, at in children(text, start) if key == step]:
            return found
        keys = (str(key) for key, _ in children(text, start))
        raise LookupError(f'has no key "{step}".{suggest(step, keys)}')
    names = [str(key) for key, _ in children(text, start)] if text[start] == "{" else []
    if step == -1 and (latest := latest_key(names)):
        return destinations(text, start, latest)
    if text[start] != "[":
        raise LookupError("is not a list.")
    if isinstance(step, Keyed):
        return _keyed(text, start, step)
    if isinstance(step, int) and (found := _item(text, start, step)):
        return found
    raise LookupError(f"has {sum(1 for _ in children(text, start))} items.")


def latest_key(keys: Sequence[str]) -> str | None:
    """Return the greatest of an object's keys, if they are all times or steps of one series."""
    if not keys or not all(re.fullmatch(r"[^/\\]*\d[^/\\]*", key) for key in keys):
        return None
    try:
        return latest_name(keys, "*")
    except RuleError:
        return None


def _keyed(text: str, start: int, step: Keyed) -> list[int]:
    records = (at for _, at in children(text, start) if text[at] == "{")
    found = [
        record
        for record in records
        if any(
            k == step.field and value_at(text, x) == step.value for k, x in children(text, record)
        )
    ]
    if len(found) != 1:
        raise LookupError(f"has {len(found) or 'no'} items with {step.field} = {step.value!r}.")
    return found


def _item(text: str, start: int, index: int) -> list[int]:
    places = (at for _, at in children(text, start))
    if index >= 0:
        return list(islice(places, index, index + 1))
    last = deque(places, maxlen=-index)
    return [last[0]] if len(last) == -index else []


def offset(text: str, trail: Sequence[Step]) -> int:
    """Find where a value starts in valid JSON. The library reads values but not their places."""
    start = _past_filler(text, 0)
    for step in trail:
        start = destinations(text, start, step)[0]
    return start


def children(text: str, start: int) -> Iterator[tuple[Step, int]]:
    """Yield each key or index of an object or a list, and where its value starts."""
    at, index = _past_filler(text, start + 1), 0
    while text[at] not in "]}":
        key, end = _SKIMMER.raw_decode(text, at) if text[start] == "{" else (index, at)
        yield key, (at := _past_filler(text, end))
        at, index = _past_filler(text, _SKIMMER.raw_decode(text, at)[1]), index + 1


def _past_filler(text: str, start: int) -> int:
    filler = _FILLER.match(text, start)
    assert filler
    return filler.end()
