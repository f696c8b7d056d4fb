"""Where a run's values stood in its files, and what of that should be the same in every run."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from simcouple.contracts import Reading

_LONGEST_LAYOUT = 20_000

_ONE = r"[+\-−]?(?:\d++\.?+\d*+|\.\d++)(?:[EeDd][+-]?\d++)?"
_NUMBER = re.compile(rf"{_ONE}(?>[,:]{_ONE})*+|\*{{3,}}|(?i:\b(?:nan|inf(?:inity)?)\b)")
_FREE_NUMBER = re.compile(r"(?<!\w)\d")
# Dates, flags and generated ids change as numbers do.
_STAMP = re.compile(
    r"""\b(?: (?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]*day)?
      | jan(?:uary)? | feb(?:ruary)? | mar(?:ch)? | apr(?:il)? | may | june? | july? | aug(?:ust)?
      | sep(?:tember)? | oct(?:ober)? | nov(?:ember)? | dec(?:ember)?
      | true | false
    )\b | (?<=:\d\d)\ ?[ap]m\b
    | \b(?=\d*[a-f]\d*[a-f])(?=[a-f]*\d)[\da-f]{7,}(?:-[\da-f]{4,})*\b""",
    re.IGNORECASE | re.VERBOSE,
)
_PLURAL = re.compile(r"(?<=[a-z]{4})s\b")
_PIECE = re.compile(r"[^\W_]+|[\0%°/]")


class Place(NamedTuple):
    """A reading without its value."""

    file: str
    line: int | None
    text: str
    layout: str
    warnings: Sequence[str]

    @classmethod
    def of(cls, reading: Reading) -> "Place":
        """Return where a reading stood."""
        layout = reading.text if reading.layout is None else reading.layout
        text, warnings = reading.text.strip()[:200], tuple(reading.warnings)
        return cls(reading.file, reading.line, text, layout[:_LONGEST_LAYOUT], warnings)

    def heading(self, output: str) -> str:
        """Start a message about the output that stood here."""
        where = f"{self.file}:{self.line}" if self.line else self.file
        return f'{where}: output "{output}": '.removeprefix(": ")


Places = Mapping[str, Place]


def masked(line: str) -> str:
    """Return a line's words and units, with a mark for each number.

    Blanks and punctuation go, as they give way to a wide number. Where no number stands alone,
    as in a header, names such as U1 keep their digits.
    """
    if _FREE_NUMBER.search(line):
        line = _NUMBER.sub("\0", _STAMP.sub("", line))
    return " ".join(_PIECE.findall(_PLURAL.sub("", line)))


def signature(places: Places) -> Hashable:
    """Return a key that is equal for runs with the same layouts and the same warnings."""
    lines = {line for p in places.values() for line in (*p.layout.split("\n"), *p.warnings)}
    masks = {line: masked(line) for line in lines}
    return tuple(
        (name, *(masks[line] for line in (*place.layout.split("\n"), *place.warnings)))
        for name, place in places.items()
    )


def warnings_of(places: Places) -> dict[str, str]:
    """Return the parsers' warnings, each under a key that its like in other runs has too.

    One that many outputs of a file have is given once.
    """
    alike: dict[str, list[tuple[str, Place, str]]] = {}
    for name, place in places.items():
        for warning in place.warnings:
            alike.setdefault(masked(f"0 {place.file} {warning}"), []).append((name, place, warning))
    return {
        f"{name} {kind}": place.heading(name) + warning + also([other for other, *_ in others])
        for kind, ((name, place, warning), *others) in alike.items()
    }


def also(names: list[str]) -> str:
    """Name the other outputs of which the same is true."""
    more = f" and {len(names) - 5:,} more" if names[5:] else ""
    return f" The same holds for {', '.join(names[:5])}{more}." if names else ""
