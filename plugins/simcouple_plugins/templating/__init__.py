"""The one Jinja set-up, shared by decks and command arguments."""

from simcouple_plugins.templating.clashes import clashes
from simcouple_plugins.templating.doubts import FieldOverflowError, Renderer
from simcouple_plugins.templating.environment import Delimiters, Environment, explain
from simcouple_plugins.templating.names import free_names
from simcouple_plugins.templating.text import Text

__all__ = [
    "Delimiters",
    "Environment",
    "FieldOverflowError",
    "Renderer",
    "Text",
    "clashes",
    "explain",
    "free_names",
]
