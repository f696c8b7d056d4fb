import csv
import json
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "aquifer"
with (EXAMPLE / "truth.csv").open(encoding="utf-8") as file:
    TRUTH = {row["parameter"]: float(row["value"]) for row in csv.DictReader(file)}

pytestmark = pytest.mark.needs("mf6")


@pytest.fixture(autouse=True)
def copy(cli):
    cli("example", "aquifer", ".")


def test_the_misfit_at_the_start_is_the_one_that_pest_computes(cli):
    start = json.loads(cli("check", "study.toml", "--json").stdout)
    assert start["objectives"]["misfit"] == pytest.approx(83_780, abs=1)


def test_it_fits_as_well_as_pest_in_half_the_runs(cli):
    result = json.loads(cli("run", "study.toml", "--budget", 75, "--json").stdout)
    assert result["best"]["objectives"]["misfit"] <= 283
