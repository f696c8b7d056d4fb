"""What a formula computes as Python would, but seldom as it was meant, such as a sum of nothing.

Each can be right for some designs, so it is a warning and no error.
"""

import ast
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from simcouple.files.dates import is_date
from simcouple.problem.conditions import Array, are_flags
from simcouple.problem.indexing import Key, Slice, extent, with_axes

_FEWEST_ELEMENTS = {
    **dict.fromkeys(["sum", "prod", "norm", "dot", "all", "any"], 1),
    **dict.fromkeys(["trapezoid", "trapz", "std", "var", "ptp"], 2),
}
_NOT_OF_MEANS = ("min", "max", "median")
_ORDERING = ("sort", "argmin", "argmax")
_SORTABLE_DATE = re.compile(r"\d{4}([-/.])\d\d(?:\1\d\d(?:([T ])\d\d:[^AaPp]*)?)?")


@dataclass
class _Review:
    of_means: bool
    doubts: list[str] = field(default_factory=list)

    def add(self, node: ast.expr, doubt: str) -> None:
        self.doubts.append(f'"{ast.unparse(node):.200}" {doubt}')


_review: ContextVar[_Review | None] = ContextVar("review", default=None)


@contextmanager
def collected(*, of_means: bool = False) -> Iterator[list[str]]:
    """Gather the doubts about what is computed for one design. `of_means`: it has replications."""
    token = _review.set(review := _Review(of_means))
    try:
        yield review.doubts
    finally:
        _review.reset(token)


def note(doubt: str) -> None:
    """Note a doubt that belongs to no part of a formula."""
    if review := _review.get():
        review.doubts.append(doubt)


def review_call(node: ast.Call, name: str, arguments: Sequence[Array]) -> None:
    """Note a function that has too few elements to work on."""
    if not (review := _review.get()):
        return
    if name in _ORDERING:
        review_order(node, arguments)
    if (size := arguments[0].size) < _FEWEST_ELEMENTS.get(name, 0):
        review.add(node, f"is taken over {'a single element' if size else 'no elements'}")
    elif review.of_means and name in _NOT_OF_MEANS and [x.ndim for x in arguments] == [1]:
        review.add(node, "is taken of one value: an output is the mean of its replications")


def review_order(node: ast.expr, operands: Sequence[Array]) -> None:
    """Note dates whose order as text is not their order in time."""
    if not (review := _review.get()):
        return
    texts = (text for x in operands if x.dtype.kind == "U" for text in x.flat[:1000].tolist())
    forms = {text: _SORTABLE_DATE.fullmatch(text) for text in texts if is_date(text)}
    marks = {form.groups(): text for text, form in forms.items() if form}
    odd = [text for text, form in forms.items() if not form]
    if len({mark for mark, _ in marks}) > 1 or len({mark for _, mark in marks if mark}) > 1:
        odd += marks.values()
    if odd:
        advice = "Write them all like 2021-03-14, or read the table under [observations]"
        review.add(node, f'compares dates such as "{odd[0]}" as text, not by time. {advice}')


def review_subscript(node: ast.Subscript, grid: Array, keys: Sequence[Key]) -> None:
    """Note a slice that is cut short, and `grid[a:b][c:d]` in place of `grid[a:b, c:d]`."""
    if not (review := _review.get()):
        return
    inner, first = node.value, keys[0]
    is_position = isinstance(first, Slice) or not (first is ... or are_flags(first))
    is_second_step = isinstance(inner, ast.Subscript) and isinstance(inner.slice, ast.Slice)
    if grid.ndim > 2 and len(keys) == 1 and is_position and is_second_step:
        assert isinstance(inner, ast.Subscript)
        meant = ast.unparse(ast.Subscript(inner.value, ast.Tuple([inner.slice, node.slice])))
        review.add(node, f'picks rows twice. For rows and columns, write "{meant:.200}"')
        return
    for axis, key in with_axes(grid, keys):
        ends = (key.of(0).start, key.of(0).stop) if isinstance(key, Slice) else ()
        if any(end is not None and abs(end) > grid.shape[axis] for end in ends):
            review.add(node, f"reaches past {extent(grid, axis)}")
