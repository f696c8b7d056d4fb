"""Jinja, set up so that a template prints a right number or fails."""

import functools
from collections.abc import Iterable, MutableMapping
from typing import Annotated, Any, Self

import jinja2
from jinja2 import filters, nodes
from jinja2.compiler import CodeGenerator, Frame
from jinja2.visitor import NodeTransformer
from pydantic import Field, model_validator

from simcouple import Options
from simcouple_plugins.templating.formats import braces, percent, warn_if_zero
from simcouple_plugins.templating.fortran import fortran
from simcouple_plugins.templating.spelling import in_name, is_in_name, printable, with_point
from simcouple_plugins.templating.width import width

_Mark = Annotated[str, Field(min_length=1)]


class Delimiters(Options):
    """The marks that open and close each kind of tag."""

    variable: tuple[_Mark, _Mark] = ("{{", "}}")
    """Around a value to print."""
    block: tuple[_Mark, _Mark] = ("{%", "%}")
    """Around a statement, such as `for` or `if`."""
    comment: tuple[_Mark, _Mark] = ("{#", "#}")
    """Around a comment."""

    @model_validator(mode="after")
    def _differ(self) -> Self:
        if len({self.variable[0], self.block[0], self.comment[0]}) < 3:
            raise ValueError("variable, block and comment must each open with a mark of their own")
        return self


class _Operators(NodeTransformer):
    """Has the environment do `%`, and spell each value that is printed or joined by `~`."""

    def visit_Mod(self, node: nodes.Mod) -> nodes.Expr:  # noqa: N802
        self.generic_visit(node)
        return _call("percent", node.left, node.right)

    def visit_Output(self, node: nodes.Output) -> nodes.Output:  # noqa: N802
        self.generic_visit(node)
        node.nodes = [_call("in_name", x) if named else x for x, named in _parts(node.nodes)]
        return node

    def visit_Concat(self, node: nodes.Concat) -> nodes.Concat:  # noqa: N802
        self.generic_visit(node)
        node.nodes = [x if named else _call("with_point", x) for x, named in _parts(node.nodes)]
        return node


def _parts(parts: list[nodes.Expr]) -> Iterable[tuple[nodes.Expr, bool]]:
    """Pair each part of a text with whether it is a value within a name."""
    texts = ["", *(str(getattr(x, "data", getattr(x, "value", ""))) for x in parts), ""]
    named = (not texts[n + 1] and is_in_name(texts[n], texts[n + 2]) for n in range(len(parts)))
    return zip(parts, named, strict=True)


def _call(method: str, *arguments: nodes.Expr) -> nodes.Expr:
    at = {"lineno": arguments[0].lineno, "environment": arguments[0].environment}
    return nodes.Call(nodes.EnvironmentAttribute(method, **at), [*arguments], [], None, None, **at)


class _Generator(CodeGenerator):
    def visit_Template(self, node: nodes.Template, frame: Frame | None = None) -> None:  # noqa: N802
        super().visit_Template(_Operators().visit(node), frame)


class Environment(jinja2.Environment):
    """Undefined names are errors, the last newline stays, and numbers are written with care."""

    code_generator_class = _Generator
    percent = staticmethod(percent)
    with_point = staticmethod(with_point)
    in_name = staticmethod(in_name)

    def __init__(self, delimiters: Delimiters, loader: jinja2.BaseLoader | None = None) -> None:
        super().__init__(
            *delimiters.block,
            *delimiters.variable,
            *delimiters.comment,
            loader=loader,
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
            finalize=printable,
            auto_reload=False,
            cache_size=-1,
        )
        self.filters.update(width=width, fortran=fortran)
        self.filters.update(format=_format, join=_join, round=_round, string=_string)

    def make_globals(self, d: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        """Return a plain dict. Every render copies it, and Jinja's own ChainMap is slow at that."""
        return {**self.globals, **(d or {})}

    def getattr(self, obj: Any, attribute: str) -> Any:
        """Let `table.values` be the column of that name, before the method of a dict."""
        if isinstance(obj, dict) and attribute in obj:
            return obj[attribute]
        if isinstance(obj, str) and attribute == "format":
            return functools.partial(braces, obj)
        return super().getattr(obj, attribute)


def _format(text: Any, /, *values: Any, **named: Any) -> str:
    if values and named:
        raise ValueError("format takes its values in order or by name, and not both")
    return str(percent(str(text), named or values))


@jinja2.pass_eval_context
def _join(context: nodes.EvalContext, value: Any, d: str = "", attribute: Any = None) -> str:
    if attribute is not None:
        value = map(filters.make_attrgetter(context.environment, attribute), value)
    return str(d).join(str(with_point(item)) for item in value)


def _round(value: float, precision: int = 0, method: Any = "common") -> float:
    rounded = filters.do_round(value, precision, method)
    if precision > 0 and not rounded:
        warn_if_zero(f"round({precision})", value, "0.0")
    return rounded


def _string(value: Any) -> str:
    return str(with_point(value))


def explain(error: Exception) -> str:
    """Say in a sentence why a template could not be read or filled in."""
    if isinstance(error, jinja2.TemplateError):
        text = error.message or type(error).__name__
    else:
        text = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
    return text if text.endswith((".", "?")) else f"{text}."
