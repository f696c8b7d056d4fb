"""Studies and plugins as they were written for the first release, which later features must bear."""

from simcouple import Study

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
