"""Where an adapter's launcher stands among the study's own."""

import pytest

from simcouple.study.loading import load

STUDY = """
variables.x = { min = 0, max = 1 }
adapter = { plugin = "calculix", deck = "beam.inp" }
"""


@pytest.mark.parametrize(
    ("launchers", "programs"),
    [
        ('[{ command = ["mesh"] }, {}]', ["mesh", "ccx"]),
        (
            '[{ command = ["mesh"] }, { timeout = 9 }, { command = ["plot"] }]',
            ["mesh", "ccx", "plot"],
        ),
        ('[{ timeout = 9 }, { command = ["plot"] }]', ["ccx", "plot"]),
        ('[{ command = ["mpirun"] }, { command = ["plot"] }]', ["mpirun", "plot"]),
    ],
)
def test_it_is_the_first_table_that_names_nothing_to_run_or_else_the_first(
    write, launchers, programs
):
    write("beam.inp", "** {{ x }}")
    (stage,) = load(write("study.toml", f"{STUDY}launcher = {launchers}"), "read").pipeline.stages
    assert [module.table["command"][0] for module in stage.launchers] == programs
