"""Tells which request a row of a sheet answers, and which of its rows are stored already."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, TypeVar

from simcouple.problem.deferred import loaded
from simcouple.problem.domains import Domain, Listed
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design, Values, flatten

Key = TypeVar("Key")

_NEAR = 0.05  # A setting within this share of its range is the one that was asked for,
_ROUNDED = 0.15  # and within this share if it is that one, written with fewer digits.
_CLEARLY = 2.0  # A request or a row is ruled out by being so many times farther than another.
_DIGITS = 1e-6  # A spreadsheet that saves a file again may round a number by so much,
_CUT = 1e-14  # and cuts it off after 15 digits.


def distance(problem: Problem, asked: Design, used: Design) -> float:
    """Return the largest share of a range by which a setting was moved; infinity if it is far."""
    gaps = [0.0]
    for v in problem.variables:
        if not all(v.name in design and v.fits(design[v.name]) for design in (asked, used)):
            return math.inf
        gaps += map(_gap, v.domains, v.unpack(asked[v.name]), v.unpack(used[v.name]))
        if math.inf in gaps:
            break
    return max(gaps)


def _gap(domain: Domain, asked: Any, used: Any) -> float:
    if asked == used:
        return 0.0
    if isinstance(domain, Listed) or isinstance(asked, str):
        return math.inf
    gap = abs(domain.position(asked) - domain.position(used))
    if not _NEAR < gap <= _ROUNDED:
        return gap if gap <= _NEAR else math.inf
    return gap if _has_fewer_digits(used, asked) else math.inf


def _has_fewer_digits(short: float, long: float) -> bool:
    first, second = (Decimal(repr(float(number))).normalize() for number in (short, long))
    return abs(first - second) <= Decimal("0.5").scaleb(int(first.as_tuple().exponent))


def pair(
    problem: Problem, requests: Mapping[int, Design], used: Mapping[Key, tuple[Design, int]]
) -> Iterator[tuple[Key, list[int], bool]]:
    """Yield each used design that is near requests, with the nearest, and whether that is clear.

    A used design comes with the number of requests that it can answer. A request goes to the
    design that is nearest to it.
    """
    near: dict[Key, list[tuple[float, int]]] = {}
    contested = set()
    for number, asked in requests.items() if used else ():
        gaps = {key: distance(problem, asked, design) for key, (design, _) in used.items()}
        key = min(gaps, key=gaps.__getitem__)
        if (gap := gaps.pop(key)) < math.inf:
            near.setdefault(key, []).append((gap, number))
        if min(gaps.values(), default=math.inf) < _CLEARLY * gap:
            contested.add(number)
    for key, found in near.items():
        reach = sorted(found)[: used[key][1]][-1][0] * _CLEARLY
        rivals = [number for gap, number in sorted(found) if gap <= reach]
        yield key, rivals, len(rivals) <= used[key][1] and contested.isdisjoint(rivals)


def alike(ours: Values, theirs: Values) -> bool:
    """Tell whether these are the same values, but for the digits that a spreadsheet drops."""
    first, second = dict(flatten(loaded(ours))), dict(flatten(loaded(theirs)))
    return first.keys() == second.keys() and all(_same(x, second[k]) for k, x in first.items())


def differing(ours: Values, theirs: Values) -> Values:
    """Return those of our single values for which they have another."""
    second = dict(flatten(loaded(theirs)))
    return {k: x for k, x in flatten(loaded(ours)) if not _same(x, second.get(k, x))}


def _same(ours: Any, theirs: Any) -> bool:
    if not (isinstance(ours, int | float) and isinstance(theirs, int | float)):
        return bool(ours == theirs)
    return math.isclose(ours, theirs, rel_tol=_CUT) or (
        math.isclose(ours, theirs, rel_tol=_DIGITS)
        and (_has_fewer_digits(ours, theirs) or _has_fewer_digits(theirs, ours))
    )
