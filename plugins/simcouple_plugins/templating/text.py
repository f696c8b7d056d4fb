"""A template that is written in the study file itself, such as one argument of a command."""

import functools
import logging

import jinja2

from simcouple import SimulationError, StudyError, Values
from simcouple_plugins.templating.clashes import clashes
from simcouple_plugins.templating.doubts import Renderer
from simcouple_plugins.templating.environment import Delimiters, Environment, explain
from simcouple_plugins.templating.names import free_names
from simcouple_plugins.templating.spelling import python_spelling

logger = logging.getLogger("simcouple")


class Text:
    """A short template, known in messages by the key of its option."""

    def __init__(self, key: str, source: str) -> None:
        self.key = key
        self.source = source
        self.names: frozenset[str] = frozenset()
        self._render: Renderer | None = None
        if "{{" in source or "{%" in source:
            try:
                self._render = Renderer(_environment().from_string(source), key)
                self.names = frozenset(free_names(_environment().parse(source)))
            except jinja2.TemplateSyntaxError as error:
                raise StudyError(f'{key}: in "{source:.60}": {explain(error)}') from None
            for _, warning in clashes(_environment(), source):
                logger.warning("%s: %s", key, warning)

    def render(self, values: Values) -> str:
        """Fill in the values, or fail the simulation with the kind `input`."""
        if self._render is None:
            return self.source
        try:
            # A program may name a file after an argument, so the two must be spelled alike.
            with python_spelling():
                return self._render(values)
        except Exception as error:
            message = f'{self.key}: in "{self.source:.60}": {explain(error)}'
            raise SimulationError("input", message) from None


@functools.cache
def _environment() -> Environment:
    # An argument needs no comments, and `${#list}` is a shell's own.
    return Environment(Delimiters(comment=("\0", "\0")))
