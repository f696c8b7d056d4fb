import pytest

from simcouple import Context
from simcouple.options import validate
from simcouple_plugins.inputs.template.interface import Template


@pytest.fixture
def load(tmp_path):
    def load(variables=(), **table):
        return Template(validate(Template.Options, table), Context(tmp_path, variables))

    return load


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "run").mkdir()
    return tmp_path / "run"


@pytest.fixture
def render(tmp_path, load, folder):
    def render(source, options=None, **values):
        (tmp_path / "deck.j2").write_bytes(source)
        load(files={"deck": "deck.j2"}, **options or {}).write(values, folder)
        return (folder / "deck").read_bytes()

    return render


@pytest.fixture
def warnings(caplog):
    """Return the warnings so far."""
    return lambda: [record.getMessage() for record in caplog.records]
