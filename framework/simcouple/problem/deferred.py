"""Long values that stay out of memory until they are read."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

LONG = 1000
"""Values with more numbers than this are deferred."""


class Deferred:
    """Stands for a value that a function can load or compute, any number of times."""

    __slots__ = ("make",)

    def __init__(self, make: Callable[[], Any]) -> None:
        self.make = make

    def __reduce__(self) -> tuple[Any, ...]:
        return loaded, (loaded(self),)


class Partial(dict[str, Any]):
    """A table of which some entries are deferred."""

    @functools.cached_property
    def whole(self) -> Deferred:
        """The table with all of them loaded."""
        return Deferred(lambda: {name: loaded(value) for name, value in self.items()})

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (loaded(self),)


def is_deferred(value: Any) -> bool:
    """Tell whether a value, or a part of it, has yet to be loaded."""
    return isinstance(value, Deferred | Partial)


def table(entries: dict[str, Any]) -> dict[str, Any]:
    """Return the entries, marked as `Partial` if any is deferred."""
    return Partial(entries) if any(map(is_deferred, entries.values())) else entries


def loaded(value: Any) -> Any:
    """Return a value as plain data."""
    return _recent(value.whole) if type(value) is Partial else opened(value)


def opened(value: Any) -> Any:
    """Return a value with its top level loaded. The entries of a table may still be deferred."""
    return _recent(value) if type(value) is Deferred else value


@functools.lru_cache(maxsize=4)
def _recent(value: Deferred) -> Any:
    """Spare a loop over one value's elements from loading it for each."""
    return loaded(value.make())


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Return one table laid over another, at every depth. It is deferred where either is."""
    both: Any = _merged(base, over)
    return both  # type: ignore[no-any-return]


def _merged(base: Any, over: Any) -> Any:
    if not (isinstance(base, Mapping | Deferred) and isinstance(over, Mapping | Deferred)):
        return over
    if isinstance(base, Deferred) or isinstance(over, Deferred):
        return Deferred(lambda: _merged(opened(base), opened(over)))
    shared = {name: _merged(base[name], over[name]) for name in over if name in base}
    return table({**base, **over, **shared})


def size(value: Any) -> int:
    """Return about how many numbers a value holds in memory."""
    if isinstance(value, dict):
        return sum(map(size, value.values()))
    if isinstance(value, list):
        flat = not value or isinstance(value[0], int | float)
        return len(value) if flat else sum(map(size, value))
    return 1 + len(value) // 32 if isinstance(value, str) else 1
