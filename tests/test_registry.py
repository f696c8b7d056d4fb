import os

import pytest

from simcouple import Study, StudyError

LISTING = """
import simcouple

@simcouple.hookimpl
def simcouple_optimizers():
    return {%r: "absent_module:Optimizer"}
"""


@pytest.fixture
def listing(lab, write):
    lab.edit("[variables]", 'plugins = ["mine.py"]\n[variables]')
    return lambda name: write("mine.py", LISTING % name)


def test_a_broken_plugin_spoils_only_the_studies_that_name_it(lab, listing):
    listing("mine")
    assert len(lab.run(budget=1).evaluations) == 1
    with pytest.raises(StudyError, match=r'"mine" failed to load.*absent_module'):
        lab.run(optimizer="mine")


def test_two_plugins_of_one_name_are_an_error_when_it_is_used(lab, listing, write):
    listing("twin")
    write("yours.py", LISTING % "twin")
    lab.edit('"mine.py"', '"mine.py", "yours.py"')
    assert len(lab.run(budget=1).evaluations) == 1
    with pytest.raises(StudyError, match=r"both .*mine.py and .*yours.py"):
        lab.run(optimizer="twin")


def test_a_plugin_file_with_a_mistake_is_named(lab, listing, write):
    write("mine.py", "import simcouple\nsimcouple.hookimp\n")
    with pytest.raises(StudyError, match=r"plugins: mine.py failed to load.*hookimp"):
        Study.load(lab.path)


def test_an_installed_package_that_cannot_be_imported_spoils_nothing_else(lab, cli, write):
    write("site/rotten-1.dist-info/METADATA", "Name: rotten\nVersion: 1\n")
    write("site/rotten-1.dist-info/entry_points.txt", "[simcouple]\nrotten = rotten\n")
    write("site/rotten.py", "raise OSError('no licence')")
    environment = {**os.environ, "PYTHONPATH": str(lab.folder / "site")}
    cli("run", lab.path, "--budget", 1, env=environment)
    complaint = cli("run", lab.path, "--optimizer", "its", env=environment, code=2).stderr
    assert "rotten failed to load: OSError: no licence" in complaint


def test_a_studys_sections_are_merged_over_an_adapters_or_replace_them(lab, listing, write):
    write(
        "mine.py",
        """
        import simcouple

        class Wrapped:
            def __init__(self, options, context):
                pass
            def sections(self):
                return {
                    "input": {"plugin": "template", "files": {"deck.txt": "deck.j2"}},
                    "launcher": {"plugin": "process", "command": ["not-installed"], "cores": 0},
                    "output": {"file": "report.txt", "read": {"stress": {"after": "STRESS"}}},
                }

        @simcouple.hookimpl
        def simcouple_adapters():
            return {"wrapped": Wrapped}
        """,
    )
    lab.edit('[input]\nfiles = { "deck.txt" = "deck.j2" }', '[adapter]\nplugin = "wrapped"')
    lab.edit("[launcher]", '[launcher]\nplugin = "process"')
    lab.edit('file = "report.txt"', "")
    assert lab.run(budget=1).best.outputs.keys() == {"mass", "stress"}
