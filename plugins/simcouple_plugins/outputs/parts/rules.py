"""What the rules of every parser share: their file, and how a token becomes a value."""

import codecs
import math
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import field_validator

from simcouple import Options, parse_number

MOST_VALUES = 1_000_000

_SINGLE_PRECISION = 1e-7
_HUGE, _FOUR_DIGITS = 1e20, 1e-3


class RuleError(Exception):
    """A rule cannot give its value. The parser adds the names of the file and the output."""

    def __init__(self, line: int | None, message: str, output: str | None = None) -> None:
        super().__init__(message)
        self.line, self.message, self.output = line, message, output
        self.hint: Callable[[], str] = str
        """Gives more of the message, which is worked out only if that is shown."""


class RuleErrors(RuleError):  # noqa: N818
    """The faults of several outputs' rules. By itself it reads as the first."""

    def __init__(self, by_output: Mapping[str, RuleError]) -> None:
        for name, error in by_output.items():
            error.output = name
        self.each = list(by_output.values())
        super().__init__(self.each[0].line, self.each[0].message, self.each[0].output)


class LimitError(RuleError):
    """An output is too large, which no later line of the file can mend."""

    def __init__(self, line: int | None) -> None:
        super().__init__(line, f"an output may have at most {MOST_VALUES:,} values. Pick fewer.")


class Source(Options):
    """The keys that stand beside the rules, and that one rule may give differently."""

    file: str | None = None
    """The file, in the run's folder. It is a template, and may be a glob with one match."""
    latest: bool = False
    """Lets the glob in `file` have several matches, and reads that of the greatest time or step."""
    encoding: str | None = None
    """The file's encoding, such as "cp932". UTF-8, UTF-16, UTF-32 and Latin-1 are recognised."""
    missing: tuple[float, ...] = ()
    """Values that mean "no value", such as [-1e30]. Reading one fails the run."""
    warn: bool = True
    """If false, the value draws no warning about where it stands. Say so once you have checked."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, UnicodeError):
            raise ValueError(f'"{name}" is not an encoding that Python knows') from None
        return name and codecs.lookup(name).name


class Rule(Source):
    """How to read one output."""

    text: bool = False
    """Read words, such as a status, in place of numbers."""

    def value(
        self, token: str, line: int | None, where: str, parse: Callable[[str], Any] = parse_number
    ) -> Any:
        """Convert what was found `where`, a phrase such as `after "MASS"`."""
        if not token:
            raise RuleError(line, f"found no value {where}.")
        if self.text:
            return token
        try:
            number = parse(token)
        except ValueError as error:
            _, verdict, cause = str(error).rpartition('" is not a number.')
            cause = (cause or " That is not a number.") if verdict else f" {cause}"
            raise RuleError(line, f'found "{token:.60}" {where}.{cause}') from None
        if self.missing and self.means_missing(number):
            raise RuleError(line, f'found "{token:.60}" {where}, which is listed as `missing`.')
        return number

    def means_missing(self, number: float) -> bool:
        """Tell whether this is a marker, which a program may hold in single precision.

        No result comes near a huge marker, so that may also be printed with fewer digits.
        """
        return any(
            math.isclose(number, x, rel_tol=_FOUR_DIGITS if abs(x) >= _HUGE else _SINGLE_PRECISION)
            for x in self.missing
        )


def size(value: Any) -> int:
    """Count the single values in an output."""
    if isinstance(value, dict):
        return sum(map(size, value.values()))
    return sum(map(size, value)) if isinstance(value, list) else 1
