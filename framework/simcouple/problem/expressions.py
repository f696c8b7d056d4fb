"""Safe formulas in Python's syntax.

numexpr and asteval would not do: a formula here computes for a whole batch of designs at once,
while its indices, `sum` and `max` see only each design's own vectors.
"""

import ast
import math
import re
import warnings
from collections.abc import Callable, Container, Iterator, Mapping
from typing import Any

import numpy as np

from simcouple.problem.compiler import BUILT_IN, Scope, as_array, compile_node, lift
from simcouple.problem.conditions import Array
from simcouple.problem.deferred import opened
from simcouple.problem.doubts import collected
from simcouple.problem.gaps import gap_at_fault
from simcouple.problem.statistics import Statistic
from simcouple.problem.values import Values

MOST_CHARACTERS = 100_000
MOST_NESTING = 200

_QUOTED_OR_BLANK = re.compile(r"""('[^'\n]*'|"[^"\n]*")|(?:\s|#.*)+""")
_FAULTS = TypeError, ValueError, IndexError, OverflowError
_IN_PLAIN_WORDS = {
    "inhomogeneous": "it uses lists that differ in length as one table",
    "zero-size": "its vector has no elements",
    "indexing arrays": "its lists of indices differ in length",
    "broadcast": "its vectors differ in length",
    "size 1": "it gives a vector where one number belongs",
    "dtype": "it computes with text as if it were a number",
    "ufunc": "it computes with text as if it were a number",
}


class ExpressionError(ValueError):
    """An expression is badly written, or cannot be computed from these values."""


class Expression:
    """A formula, checked when it is made and then computed from named values."""

    def __init__(self, text: str) -> None:
        self.text = _on_one_line(text)
        tree = parse(self.text)
        try:
            self._compiled = compile_node(tree)
            self.statistics = frozenset(_statistics(tree))
            """The statistics that it calls itself."""
        except (ValueError, OverflowError) as error:
            raise ExpressionError(str(error)) from None
        self.paths = frozenset(_paths(tree))
        """The names that it reads, each with the columns that follow it: `("u", "y")`."""
        self.names = frozenset(path[0] for path in self.paths)
        self._operands = self.names.union(s.key for s in self.statistics).difference(BUILT_IN)
        if self.statistics:  # What stands only inside them is not needed once they are known.
            self._operands -= self.names - {path[0] for path in _paths(tree, inside=False)}

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text,)

    def __call__(self, values: Values) -> Any:
        """Compute it for one design, as a plain value that is finite."""
        if isinstance(named := values.get(self.text), float) and math.isfinite(named):
            return named  # The commonest formula is a name, and needs no arrays.
        result = self.batch(Lifted(values))[..., 0]
        if result.dtype.kind == "f" and not np.isfinite(result).all():
            refuse_gaps(self, Lifted(values))
            bad = result[~np.isfinite(result)].flat[0]
            raise ExpressionError(f'"{self.text:.200}" gives {bad}, which is not a finite number')
        return result.tolist()

    def doubts(self, values: Values) -> list[str]:
        """Say why its value for one design may not be what is meant, as a sum of nothing is."""
        with collected() as doubts:
            is_empty = self.batch(Lifted(values)).size == 0
        return [f'"{self.text:.200}" is empty'] * is_empty + list(dict.fromkeys(doubts))

    def batch(self, scope: Scope) -> Array:
        """Compute it for many designs, which run along the last axis of every array.

        That axis has length 1 in a value that the designs share. NaN is passed on.
        """
        return self._compute(scope, as_array)  # type: ignore[no-any-return]

    def _compute(self, scope: Scope, checked: Callable[[Any], Any]) -> Any:
        try:
            with np.errstate(all="ignore"):
                return checked(self._compiled(scope))
        except _FAULTS as error:
            refuse_gaps(self, scope, must_be_finite=False)
            raise ExpressionError(f'"{self.text:.200}": {_reason(error)}') from None


def compute(what: str, expression: Callable[[Values], Any], values: Values) -> Any:
    """Return a formula's value. An `ExpressionError` starts with `what` the formula is."""
    try:
        return expression(values)
    except ExpressionError as error:
        raise ExpressionError(f"{what}: {error}") from None


def follows_from(expression: Expression, values: Container[str]) -> bool:
    """Tell whether these values hold all that a formula reads."""
    return all(name in values for name in expression._operands)


def refuse_gaps(expression: Expression, scope: Scope, must_be_finite: bool = True) -> None:
    """Raise `ExpressionError` if a formula fails because of a gap in a table, and say where."""

    def succeeds() -> bool:
        try:
            with np.errstate(all="ignore"):
                result = as_array(expression._compiled(scope))
        except _FAULTS:
            return False
        return not must_be_finite or result.dtype.kind != "f" or bool(np.isfinite(result).all())

    if fault := gap_at_fault(succeeds):
        raise ExpressionError(f'"{expression.text:.200}" uses a gap: {fault}') from None


def table_or_array(expression: Expression, scope: Scope) -> Any:
    """Do as `Expression.batch` does, but let the value be a whole table."""
    return expression._compute(scope, lambda value: value)


class Lifted(Mapping[str, Any]):
    """One design's plain values as a batch of one. Each is converted when it is read."""

    def __init__(self, values: Values) -> None:
        self.plain = values

    def __getitem__(self, name: str) -> Any:
        value = opened(self.plain[name])
        if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
            value = {key: [row[key] for row in value] for key in _shared_keys(value)}
        return Lifted(value) if isinstance(value, dict) else lift(value)

    def __contains__(self, name: object) -> bool:
        return name in self.plain

    def __iter__(self) -> Iterator[str]:
        return iter(self.plain)

    def __len__(self) -> int:
        return len(self.plain)


def _shared_keys(rows: list[dict[str, Any]]) -> list[str]:
    """Return the columns that a list of rows has, so that `pipe.length` is a vector."""
    return [key for key in rows[0] if all(key in row for row in rows)]


def parse(text: str) -> ast.expr:
    """Return the syntax tree of a formula within the limits."""
    if len(text) > MOST_CHARACTERS:
        raise ExpressionError(f"an expression may have at most {MOST_CHARACTERS:,} characters")
    too_deep = ExpressionError(
        f"an expression may be nested at most {MOST_NESTING} deep, and each + counts. "
        "Write a long sum as sum([a, b, c])"
    )
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_on_one_line(text), mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep from None
    except (SyntaxError, ValueError) as error:
        reason = getattr(error, "msg", error)
        if "too many nested" in str(reason):
            raise too_deep from None
        if re.search(r"(?<![<>=!])=(?!=)", text):
            reason = "it has a lone =. Comparisons are written <=, >= and =="
        raise ExpressionError(f'"{text:.200}" is not a formula: {reason}') from None
    level: list[ast.AST] = [tree]
    for _ in range(MOST_NESTING):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise too_deep
    return tree


def _on_one_line(text: str) -> str:
    """Drop comments and spare blanks, but leave what stands in quotes as it is."""
    return _QUOTED_OR_BLANK.sub(lambda match: match[1] or " ", text).strip()


def _statistics(tree: ast.AST) -> Iterator[Statistic]:
    """Yield the statistics in a tree, and check their arguments."""
    for statistic in filter(None, map(Statistic.of, ast.walk(tree))):
        for text in filter(None, [statistic.argument, statistic.level]):
            if inner := Expression(text).statistics:
                raise ValueError(f"{min(s.key for s in inner):.60} stands inside another statistic")
        yield statistic


def _paths(node: ast.AST, inside: bool = True) -> Iterator[tuple[str, ...]]:
    """Yield what a tree reads, with or without what it reads inside statistics."""
    columns: list[str] = []
    while isinstance(node, ast.Attribute):
        columns.insert(0, node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        yield (node.id, *columns)
    elif inside or not Statistic.of(node):
        for child in node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node):
            yield from _paths(child, inside)


def _reason(error: Exception) -> str:
    """Put NumPy's complaints in a user's words."""
    text = str(error)
    return next((words for sign, words in _IN_PLAIN_WORDS.items() if sign in text), text)
