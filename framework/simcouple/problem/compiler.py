"""Turns an expression's syntax tree into a function of named arrays, with no `eval`."""

import ast
import functools
import inspect
import itertools
import math
from collections.abc import Callable, Mapping
from types import EllipsisType
from typing import Any

import numpy as np

from simcouple.errors import suggest
from simcouple.problem.conditions import Array, Function, is_unanimous
from simcouple.problem.doubts import review_call, review_order, review_subscript
from simcouple.problem.functions import FUNCTIONS, OPERATORS
from simcouple.problem.gaps import Column
from simcouple.problem.indexing import Key, Slice, pick
from simcouple.problem.statistics import ARGUMENTS, Statistic

Scope = Mapping[str, Any]
"""Named arrays, and tables of them, each with a last axis that runs over designs."""
Compiled = Callable[[Scope], Any]

BUILT_IN = {"pi": np.array([math.pi])}


def compile_node(node: ast.expr) -> Compiled:
    """Compile one node, or raise `ValueError` if expressions have no such syntax."""
    if statistic := Statistic.of(node):
        return functools.partial(_statistic, statistic.key)
    match node:
        case ast.Constant(value=int() | float() | str() as value):
            constant = lift(value)
            return lambda scope: constant
        case ast.Name(id=name):
            return lambda scope: BUILT_IN[name] if _is_built_in(name, scope) else _get(scope, name)
        case ast.Attribute(value=table, attr=name):
            compiled = compile_node(table)
            return lambda scope: _get(compiled(scope), name)
        case ast.Subscript(value=container, slice=index):
            keys = [_key(x) for x in (index.elts if isinstance(index, ast.Tuple) else [index])]
            if keys:
                return functools.partial(_subscript, node, compile_node(container), keys)
        case ast.List(elts=[_, *_] as items):
            return _apply(_list, *items)
        case ast.BinOp(op=ast.BitXor()):
            raise ValueError('"^" is not a power here. Write "**"')
        case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
            return _apply(OPERATORS[type(op)], left, right)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in OPERATORS:
            return _apply(OPERATORS[type(op)], operand)
        case ast.BoolOp(op=op, values=operands):
            return _apply(lambda *xs: functools.reduce(OPERATORS[type(op)], xs), *operands)
        case ast.Compare(left=left, ops=ops) if all(type(op) in OPERATORS for op in ops):
            return _apply(functools.partial(_compare, node), left, *node.comparators)
        case ast.IfExp(test=test, body=body, orelse=other):
            return functools.partial(
                _choose, compile_node(test), compile_node(body), compile_node(other)
            )
        case ast.Call(func=function, args=arguments, keywords=[]):
            return _apply(_function(node, ast.unparse(function), len(arguments)), *arguments)
    raise ValueError(f'"{ast.unparse(node):.60}" is not allowed in an expression')


def _function(node: ast.Call, name: str, arguments: int) -> Function:
    if name not in FUNCTIONS:
        hint = suggest(name.split(".")[-1], [*FUNCTIONS, *ARGUMENTS])
        if not hint and isinstance(node.func, ast.Attribute) and len(node.args) == 1:
            table, column = ast.unparse(node.func.value), ast.unparse(node)[name.rindex(".") + 1 :]
            hint = (
                f" If it is a column with brackets in its name, write {table:.60}[{column!r:.60}]"
            )
        raise ValueError(f'unknown function "{name}".{hint}')
    try:
        inspect.signature(FUNCTIONS[name]).bind(*range(arguments))
    except TypeError:
        raise ValueError(f'"{name}" is given the wrong number of arguments') from None

    def call(*operands: Array) -> Array:
        review_call(node, name, operands)
        return FUNCTIONS[name](*operands)

    return call


def _statistic(key: str, scope: Scope) -> Any:
    """Look it up: only the study knows the runs or the models that a statistic ranges over."""
    if key not in scope:
        raise ValueError(f"{key} has no value in a single run")
    return scope[key]


def _choose(test: Compiled, body: Compiled, other: Compiled, scope: Scope) -> Any:
    """Compute only the branch that is taken, where all designs and elements take the same."""
    condition = as_array(test(scope))
    if is_unanimous(condition):
        return body(scope) if condition.all() else other(scope)
    return FUNCTIONS["where"](condition, as_array(body(scope)), as_array(other(scope)))


def _apply(function: Function, *nodes: ast.expr) -> Compiled:
    arguments = [compile_node(node) for node in nodes]
    return lambda scope: function(*(as_array(argument(scope)) for argument in arguments))


def lift(value: Any) -> Array:
    """Return a plain value as a batch of one. An integer past 64 bits becomes a float."""
    array = value.array() if isinstance(value, Column) else np.asarray(value)
    return (array.astype(float) if array.dtype.kind in "Ou" else array)[..., np.newaxis]


def as_array(value: Any) -> Array:
    """Return the value, or raise `TypeError` if it is a whole table."""
    if not isinstance(value, np.ndarray):
        raise TypeError(f"a table needs a column, one of {', '.join(value):.200}")
    return value


def _is_built_in(name: str, scope: Scope) -> bool:
    return name in BUILT_IN and name not in scope


def _get(table: Any, name: str) -> Any:
    if not isinstance(table, Mapping):
        raise TypeError(f'".{name}" follows something that is not a table')
    if name not in table:
        raise ValueError(f'unknown name "{name}".{suggest(name, table)}')
    return table[name]


def _key(node: ast.expr) -> Callable[[Scope], Key]:
    match node:
        case ast.Constant(value=EllipsisType()):
            return lambda scope: ...
        case ast.Slice(lower=low, upper=high, step=step):
            ends = [compile_node(end) if end else None for end in (low, high, step)]
            return lambda scope: Slice(*(as_array(end(scope)) if end else None for end in ends))
    index = compile_node(node)
    return lambda scope: as_array(index(scope))


def _subscript(
    node: ast.Subscript, inner: Compiled, indices: list[Callable[[Scope], Key]], scope: Scope
) -> Any:
    container, keys = inner(scope), [index(scope) for index in indices]
    if isinstance(container, Mapping) and len(keys) == 1 and isinstance(keys[0], np.ndarray):
        columns = [_get(container, str(name)) for name in keys[0]]
        if len(columns) == 1:
            return columns[0]
        return np.stack([x[..., i % x.shape[-1]] for i, x in enumerate(columns)], axis=-1)
    picked = pick(as_array(container), keys)
    review_subscript(node, container, keys)
    return picked


def _list(*items: Array) -> Array:
    if len({(item.shape[:-1], item.dtype.kind == "U") for item in items}) > 1:
        raise TypeError("a list takes only numbers, only text, or only vectors of one length")
    return np.stack(np.broadcast_arrays(*items))


def _compare(node: ast.Compare, *operands: Array) -> Array:
    if not all(isinstance(op, ast.Eq | ast.NotEq) for op in node.ops):
        review_order(node, operands)
    pairs = zip(node.ops, itertools.pairwise(operands), strict=True)
    return functools.reduce(OPERATORS[ast.And], (OPERATORS[type(op)](*pair) for op, pair in pairs))
