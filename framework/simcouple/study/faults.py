"""Collects a study's faults, so that all are reported together."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from simcouple.errors import StudyError, cannot_use

_STARTS_WITH_KEY = re.compile(r"[^\s:\"]*: ")
_MOST_SHOWN = 100


class Faults:
    """Each fault reads `study.toml: section.key: what is wrong`."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.warnings: list[str] = []
        """What is in doubt, but need not stop the study."""
        self._faults: dict[str, str] = {}

    def __bool__(self) -> bool:
        return bool(self._faults)

    def has(self, key: str) -> bool:
        """Tell whether a fault has been noted at this key."""
        return key in self._faults.values()

    def add(self, key: str, text: str) -> None:
        """Note a fault at a key. Its text may start with a further key."""
        ending = "" if text.endswith((".", "?", ")")) else "."
        joint = (
            "" if text.startswith((": ", "[")) else "." if _STARTS_WITH_KEY.match(text) else ": "
        )
        fault = f"{key}{joint}{text}{ending}".lstrip(".: ")
        self._faults[f"{self.source}: {fault}" if self.source else fault] = key

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Note the faults that the block raises, and go on after it."""
        try:
            yield
        except StudyError as error:
            for text in error.args:
                self.add(key, text)
        except ValueError as error:
            self.add(key, f": {error}")
        except OSError as error:
            self.add(key, f": {cannot_use(error)}")

    def table(self, key: str, value: Any) -> Mapping[str, Any]:
        """Return a value that should be a table, or note that it is not and return an empty one."""
        if isinstance(value, Mapping):
            return value
        self.add(key, f"should be a table, not {value!r:.60}")
        return {}

    def raise_any(self) -> None:
        """Raise all the faults as one `StudyError`, if there are any."""
        faults = list(self._faults)
        if len(faults) > _MOST_SHOWN:
            faults[_MOST_SHOWN:] = [f"... and {len(faults) - _MOST_SHOWN:,} more."]
        if faults:
            raise StudyError(*faults)
