"""Matches simulated values to measured ones: by series, by time or place, or by position."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simcouple.files.dates import are_compact_dates, read_dates
from simcouple.formats import counted, number
from simcouple.problem.compiler import Scope
from simcouple.problem.conditions import Array
from simcouple.problem.doubts import note
from simcouple.problem.expressions import Expression, ExpressionError, Lifted, table_or_array
from simcouple.problem.measurements import Comparison, Floats, Measurements, Rows, folded
from simcouple.problem.values import Values

COLUMNS = ("measured", "simulated", "residuals", "at", "series")
OUTSIDE = "outside the simulated period"
CONVERT_UNIT = 'To convert a unit, write a formula like simulated_at = "time / 60"'
Source = Expression | Mapping[str, Expression]
"""One formula, or one for each series."""

_ROUNDING = 1e-6  # A printed time may fall short of a measurement's by this share of the period.
_MOST_NAMED = 5
_SLIVER = 0.05  # Days that are taken for hours fill a 24th of the simulated period.


@dataclass(frozen=True)
class Clock:
    """Relates dates to the numbers in which a simulator counts time."""

    origin: np.datetime64 | None = None
    seconds: float = 86400.0
    """The length of its unit."""
    day_first: bool | None = None

    def numbers(self, times: Array, others_are_dates: bool) -> Floats:
        """Return numbers as they are, and dates as the numbers that they can be compared with."""
        if times.dtype.kind != "M":
            return times.astype(float)
        if self.origin is None and not others_are_dates:
            raise ValueError(
                "only one of `at` and `simulated_at` holds dates. Say from when the other counts, "
                'like time_origin = 2019-12-31 and time_unit = "days". A spreadsheet counts its '
                "days from 1899-12-30"
            )
        origin = np.datetime64(0, "s") if self.origin is None else self.origin
        return np.asarray((times - origin) / np.timedelta64(1, "s") / self.seconds)


class Observations(Expression):
    """A derived value that is a table: measurements, with the simulated values that match them."""

    def __init__(
        self, measurements: Measurements, simulated: Source, at: Source | None, clock: Clock
    ) -> None:
        self.measurements, self._sources, self._clock = measurements, (simulated, at), clock
        formulas = [formula for source in self._sources for formula in _formulas(source)]
        self.text = ", ".join(formula.text for formula in formulas)
        self.paths = frozenset(path for formula in formulas for path in formula.paths)
        self.names = frozenset(path[0] for path in self.paths)
        self.statistics = frozenset(each for formula in formulas for each in formula.statistics)
        self._operands = frozenset(name for formula in formulas for name in formula._operands)

    def __reduce__(self) -> tuple[Any, ...]:
        return Observations, (self.measurements, *self._sources, self._clock)

    def __call__(self, values: Values) -> dict[str, Any]:
        """Return its table for one design, as plain values."""
        comparison = self.compare(values)
        return {column: getattr(comparison, column).tolist() for column in COLUMNS}

    def batch(self, scope: Scope) -> Any:
        """Return its table for many designs."""
        comparison, simulated = self._match(scope)
        return comparison.table(simulated)

    def compare(self, values: Values) -> Comparison:
        """Match one design's values, or raise `ExpressionError`."""
        comparison, _ = self._match(scope := Lifted(values))
        if not np.isfinite(comparison.simulated).all():
            raise ExpressionError(f'"{self.text:.200}" gives a value that is not a finite number')
        for warning in self.measurements.warnings:
            note(warning.removesuffix("."))
        for reason, count in comparison.unmatched.items():
            key = "`since` and `until`" if reason == OUTSIDE else "`only`"
            note(f"{counted(count, 'value')} left out, {reason}. If that is meant, set {key}")
        self._note_sliver(scope, str(comparison.series[0]))
        return comparison

    def _note_sliver(self, scope: Scope, series: str) -> None:
        """Warn if the measurements reach only the very start, as minutes do among seconds."""
        data = self.measurements
        if data.at is None or data.at.dtype.kind == "M" or data.has_period or not np.ptp(data.at):
            return
        times = _times_of(series, _computed(self._sources[1], scope)).ravel()
        if times.dtype.kind in "iuf" and np.abs(data.at).max() < _SLIVER * times.max():
            note(
                f"`at` runs only from {_span(data.at)}, which is under {_SLIVER:.0%} of the "
                "simulated period. If that is meant, set `until`. Or has `simulated_at` another "
                f"unit? {CONVERT_UNIT}"
            )

    def _match(self, scope: Scope) -> tuple[Comparison, Array]:
        """Return the first design's comparison, and the simulated values of all."""
        data = self.measurements
        curves, times = (_computed(source, scope) for source in self._sources)
        keys = _keys(curves, list(data.groups), self.text)
        try:
            parts = self._parts(curves, times, keys)
        except ValueError as error:
            raise ExpressionError(str(error)) from None
        matched = np.zeros(len(data.values), bool)
        simulated = np.empty((len(matched), max(values.shape[-1] for _, values in parts)))
        for rows, values in parts:
            matched[rows], simulated[rows] = True, values
        if not matched.any():
            periods = self._periods(_times_of(next(iter(keys)), times).ravel())
            raise ExpressionError(f"every measured value is {OUTSIDE}. {periods}")
        unknown = [name for name in data.groups if name not in keys]
        lacking = sum(len(data.groups[name]) for name in unknown)
        unmatched = {
            f"of series that are not simulated ({_listed(unknown)})": lacking,
            OUTSIDE: int((~matched).sum()) - lacking,
        }
        unmatched = {reason: count for reason, count in unmatched.items() if count}
        return Comparison(data, matched, simulated[matched, 0], unmatched), simulated[matched]

    def _parts(self, curves: Any, times: Any, keys: Mapping[str, str]) -> list[tuple[Rows, Array]]:
        """Return, for some series at a time, the elements that are matched and their values."""
        data = self.measurements
        if data.at is None and (numbers := _single_numbers(curves, keys)) is not None:
            groups = [data.groups[name] for name in keys]
            return [(np.concatenate(groups), numbers.repeat(list(map(len, groups)))[:, np.newaxis])]
        parts = []
        for name, key in keys.items():
            rows, curve = data.groups[name], _entry(curves, key, "simulated")
            if curve.dtype.kind not in "biuf" or curve.ndim > 2:
                raise ValueError(f'what is simulated for "{name}" is not a vector of numbers')
            if data.at is None:
                parts.append((rows, self._by_position(name, curve, rows)))
            else:
                inside, values = self._interpolated(curve, _times_of(name, times), rows)
                parts.append((rows[inside], values))
        return parts

    def _by_position(self, name: str, curve: Array, rows: Rows) -> Array:
        data = self.measurements
        if curve.ndim == 1 or (data.named and len(curve) == 1):
            return curve
        if data.named or len(curve) != data.rows:
            measured = "matched by its name" if data.named else f"has {counted(data.rows, 'row')}"
            raise ValueError(
                f'"{name}" {"is " * data.named}{measured}, but has {len(curve):,} simulated '
                "values. Give `at` and `simulated_at`, to match them by time or place"
            )
        return curve[data.positions[rows]]

    def _interpolated(self, curve: Array, times: Array, rows: Rows) -> tuple[Array, Array]:
        """Return which of the elements lie within the times, and the curve's values at those."""
        assert self.measurements.at is not None
        curve, at = np.atleast_2d(curve), self.measurements.at[rows]
        known = self._times(times, at.dtype.kind == "M" and self._clock.origin is None)
        if len(known) != len(curve) or not len(known):
            raise ValueError(
                f"`simulated` has {counted(len(curve), 'value')}, and `simulated_at` {len(known):,}"
            )
        wanted = self._clock.numbers(at, known.dtype.kind == "M")
        known = self._clock.numbers(known, at.dtype.kind == "M")
        order = known.argsort(kind="stable")
        known, curve = known[order], curve[order]
        if (twice := (np.diff(known) == 0) & (curve[1:] != curve[:-1]).any(axis=1)).any():
            time = times.ravel()[order[twice.argmax()]]
            raise ValueError(f"`simulated_at` holds {time} twice, with different values")
        slack = _ROUNDING * (known[-1] - known[0])
        inside = (known[0] - slack <= wanted) & (wanted <= known[-1] + slack)
        return inside, np.transpose([np.interp(wanted[inside], known, each) for each in curve.T])

    def _times(self, times: Array, must_be_dates: bool) -> Array:
        if times.ndim > 2 or (times != times[..., :1]).any():
            raise ValueError("`simulated_at` is not one vector of finite numbers or dates")
        times = np.atleast_1d(times[..., 0])
        if times.dtype.kind != "U":
            texts = [f"{x:.15g}" for x in times.tolist()] if must_be_dates else []
            return _dates(tuple(texts)) if are_compact_dates(texts) else times
        try:
            return _dates(tuple(times.tolist()), self._clock.day_first)
        except ValueError as error:
            raise ValueError(f"simulated_at: {error}".removesuffix(".")) from None

    def _periods(self, times: Array) -> str:
        at = self.measurements.at
        assert at is not None
        measured, simulated = _span(self.measurements.places), _span(times)
        if at.dtype.kind == "M" and self._clock.origin is not None:
            measured += f" ({_span(self._clock.numbers(at, False))} from `time_origin`)"
        return f"`at` runs from {measured}, and `simulated_at` from {simulated}"


_dates = functools.lru_cache(maxsize=4)(read_dates)  # Most series and runs have the same.


def _formulas(source: Source | None) -> list[Expression]:
    return [*source.values()] if isinstance(source, Mapping) else [source] if source else []


def _computed(source: Source | None, scope: Scope) -> Any:
    if isinstance(source, Mapping):
        return {name: formula.batch(scope) for name, formula in source.items()}
    return source and table_or_array(source, scope)


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping)


def _keys(table: Any, names: Sequence[str], text: str) -> dict[str, str]:
    """Return the entry of each series that has one: of its name, or else of one spelt alike."""
    if not _is_table(table):
        if len(names) > 1:
            raise ExpressionError(
                f'"{text:.200}" is no table with an entry for each series ({_listed(names)}). '
                f'Write one, like simulated = {{ "{names[0]}" = "formula", ... }}, or set `only`'
            )
        return dict.fromkeys(names, "")
    alike: dict[str, str | None] = {}
    for key in table if any(name not in table for name in names) else ():
        alike[folded(key)] = None if folded(key) in alike else key
    found = ((name, name if name in table else alike.get(folded(name))) for name in names)
    if not (keys := {name: key for name, key in found if key is not None}):
        raise ExpressionError(
            f"no measured series ({_listed(names)}) is among the entries of "
            f'"{text:.200}" ({_listed(list(table))}). Give each its formula, like '
            f'{{ "{names[0]}" = "formula", ... }}'
        )
    return keys


def _entry(table: Any, key: str, what: str) -> Array:
    entry = table[key] if _is_table(table) else table
    if not isinstance(entry, np.ndarray):
        raise ValueError(f'the entry "{key}" of `{what}` is a table itself')
    return entry


def _times_of(series: str, times: Any) -> Array:
    key = _keys(times, [series], "simulated_at")[series] if _is_table(times) else ""
    return _entry(times, key, "simulated_at")


def _single_numbers(table: Any, keys: Mapping[str, str]) -> Floats | None:
    """Take one design's entries at once if each is a number. PEST projects have thousands."""
    if not isinstance(table, Lifted):
        return None
    entries = [table.plain[key] for key in keys.values()]
    return np.array(entries, float) if set(map(type, entries)) <= {int, float} else None


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(f"{name:.40}" for name in names[:_MOST_NAMED]) + more


def _span(times: Array) -> str:
    ends = min(times.tolist()), max(times.tolist())
    return " to ".join(end if isinstance(end, str) else number(end) for end in ends)
