from importlib import import_module
from pathlib import Path

import pytest

from simcouple import Context, SimulationError
from simcouple.options import validate
from simcouple_plugins.outputs import simcouple_outputs


@pytest.fixture(scope="session")
def data():
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def parser_class():
    def parser_class(name):
        module, _, attribute = simcouple_outputs()[name].partition(":")
        return getattr(import_module(module), attribute)

    return parser_class


@pytest.fixture(scope="session")
def build(parser_class):
    """Make a parser from its table in a study."""

    def build(name, **table):
        return parser_class(name)(validate(parser_class(name).Options, table), Context(Path()))

    return build


@pytest.fixture(scope="session")
def reading(build, tmp_path_factory):
    """Apply one rule to a file or to its content."""
    scratch = tmp_path_factory.mktemp("run") / "out"

    def reading(content, plugin="text", **rule):
        path = content if isinstance(content, Path) else scratch
        if path is scratch:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        parser = build(plugin, file=path.name, read={"y": rule})
        return parser.read({}, path.parent)["y"]

    return reading


@pytest.fixture(scope="session")
def read(reading):
    """Do so, and return the value."""
    return lambda content, plugin="text", **rule: reading(content, plugin, **rule).value


@pytest.fixture(scope="session")
def refusal(read):
    """Apply one rule that must fail, and return the message."""

    def refusal(content, plugin="text", **rule):
        with pytest.raises(SimulationError) as caught:
            read(content, plugin, **rule)
        assert caught.value.kind == "output"
        return str(caught.value)

    return refusal
