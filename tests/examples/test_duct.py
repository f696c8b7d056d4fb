import json

import pytest

pytestmark = [pytest.mark.needs("blockMesh"), pytest.mark.needs("simpleFoam")]


@pytest.fixture(autouse=True)
def example(cli):
    cli("example", "duct", ".")


def test_a_straight_duct_carries_poiseuilles_flow(cli, tmp_path):
    done = cli("check", "study.toml", "--set", "inlet=5", "--set", "outlet=5", "--json")
    flow = 1000 * 0.005**3 / (12 * 0.09 * 0.2)
    outputs = json.loads(done.stdout)["outputs"]
    assert outputs["flow"] == pytest.approx(flow, rel=0.006)
    printed = (tmp_path / "study.results/check/stdout.txt").read_text()
    assert f"converged in {outputs['iterations']:.0f} iterations" in printed
    assert "Warning" not in done.stderr


def test_the_study_comes_near_murrays_optimum_with_no_warning(cli):
    done = cli("run", "study.toml", "--budget", 16, "--json")
    answer = json.loads(done.stdout)
    assert (answer["failed"], answer["best"]["feasible"]) == (0, True)
    assert answer["best"]["objectives"]["cost"] == pytest.approx(4, rel=0.05)
    assert "Warning" not in done.stderr


def test_a_solver_that_stops_before_it_converges_fails_the_run(cli, tmp_path):
    control = tmp_path / "case/system/controlDict"
    control.write_text(control.read_text().replace("3000", "5"))
    assert "converged" in cli("check", "study.toml", code=1).stderr
