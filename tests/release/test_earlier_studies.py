"""Studies and plugins of the first release that a later feature could break."""

import pytest

OWN_PARSER = """
import simcouple

class Parser:
    def __init__(self, options, context):
        pass

    def read(self, values, folder):
        return {"mass": simcouple.Reading(7, "report.txt")}

@simcouple.hookimpl
def simcouple_outputs():
    return {"xml": Parser}
"""


def test_a_plugin_keeps_a_name_that_a_built_in_one_has_since_taken(lab, write, caplog):
    write("mine.py", OWN_PARSER)
    lab.edit("[variables]", 'plugins = ["mine.py"]\n[variables]')
    lab.edit('file = "report.txt"\nread.mass = { after = "MASS" }', 'plugin = "xml"')
    assert lab.run(budget=1).best.objectives == {"mass": 7}
    assert caplog.text.count("mine.py hides the built-in one") == 1


@pytest.mark.parametrize("name", ["report_{{ step }}.txt", "report.{{ step }}"])
def test_a_file_that_is_named_after_a_small_argument_is_found(lab, name):
    lab.edit("offset = 0", "offset = 0\nstep = 1e-5")
    lab.edit('"{{ study_dir }}"]', '"{{ study_dir }}", "{{ step }}"]')
    lab.edit("report.txt", name)
    lab.edit('"report.txt"', "f" + repr(name.replace("{ step }", "sys.argv[2]")), "simulator.py")
    result = lab.run(budget=1)
    assert (result.folder / result.best.folder / name.replace("{{ step }}", "1e-05")).exists()
