"""Fortran namelists as a stream of items, each with its line.

f90nml would not do: it tells no lines, holds the whole file, expands any repeat count, and makes
text of what is no number. Here values stay text until the one number grammar reads them.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from simcouple_plugins.outputs.parts.rules import RuleError

_START = re.compile(r"[01]?\s*[&$](?!end\b)([A-Za-z]\w*)", re.IGNORECASE)
_TOKEN = re.compile(
    r"""\s*+(?:
        (?P<comment> !.* )
      | (?P<end> / | [&$]end\b | \$(?!\S) )
      | (?P<group> [&$][A-Za-z]\w* )
      | (?P<name> [A-Za-z] (?>[\w%]|\s*+\([-+\d\s,:]*+\))*+ ) \s*+=
      | (?P<comma> , )
      | (?P<value> (?>\d++\*)?+ (?: '(?>[^']|'')*+' | "(?>[^"]|"")*+" | \([^()]*+\) )
                 | (?>[^\s,;!/'"&$]|/(?=\d)|[&$](?![A-Za-z]))++ )
      | (?P<open> ['"] )
    )""",
    re.VERBOSE | re.IGNORECASE,
)


class Item(NamedTuple):
    kind: Literal["group", "name", "value", "end"]
    token: str
    """A name is in lower case without blanks. A value that is left out is empty."""
    line: int
    text: str


def items(lines: Iterable[tuple[int, str]]) -> Iterator[Item]:
    """Yield the items of every group, past any text between groups."""
    group: Item | None = None
    is_value_due = False
    stream = iter(lines)
    for line, text in stream:
        at = 0
        while match := _TOKEN.match(text, at) if group else _START.match(text, at):
            kind = (match.lastgroup or "") if group else "group"
            token, at = match[match.lastindex or 0], match.end()
            if kind == "open":  # A string goes on in the next line.
                text, at = text + _continuation(stream, line, text), match.start()
            elif kind == "group":
                _check_closed(group)
                yield (group := Item("group", token.lstrip("&$").lower(), line, text))
            elif kind == "end":
                group = None
                yield Item("end", "", line, text)
            elif kind == "name":
                yield Item("name", normal_name(token), line, text)
            elif kind == "value" or (kind == "comma" and is_value_due):
                yield Item("value", token if kind == "value" else "", line, text)
            is_value_due = kind in ("name", "comma") or (
                is_value_due and kind in ("comment", "open")
            )
        if group and text[at:].strip():
            raise RuleError(line, _stray(text[at:].strip()))
    _check_closed(group)


def normal_name(name: str) -> str:
    """Return a name as all its spellings share it."""
    return "".join(name.lower().split())


def unquoted(token: str) -> str:
    """Return a string's text, without the blanks that Fortran pads it with."""
    quote = token[:1]
    return token[1:-1].replace(quote * 2, quote).strip() if quote in ("'", '"') else token


def _stray(rest: str) -> str:
    if rest.startswith(";"):
        return 'this namelist has decimal commas. Read it with `text` rules and decimal = ",".'
    return f'"{rest:.60}" is not part of a namelist.'


def _continuation(stream: Iterator[tuple[int, str]], line: int, so_far: str) -> str:
    if len(so_far) < 100_000 and (following := next(stream, None)):
        return following[1]
    raise RuleError(line, "a quote is opened and never closed.")


def _check_closed(group: Item | None) -> None:
    if group:
        raise RuleError(group.line, f'the group "{group.token}" has no "/", so it is unfinished.')
