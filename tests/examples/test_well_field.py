import itertools
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from simcouple import Study

EXAMPLE = Path(__file__).parents[2] / "examples" / "well-field"
CELLS = np.array(list(itertools.product(range(1, 16), range(2, 16))))
WELLS, MOST, DEMAND = 3, 2500, 4500

pytestmark = pytest.mark.needs("mf6")
flopy = pytest.importorskip("flopy")


def responses(folder):
    """Return the heads with no well, and each cell's drawdowns for a unit rate, from one run."""
    shutil.copytree(EXAMPLE / "model", folder)
    periods = len(CELLS) + 1
    (folder / "field.tdis").write_text(
        f"BEGIN dimensions\nNPER {periods}\nEND dimensions\n"
        + "BEGIN perioddata\n"
        + "1 1 1\n" * periods
        + "END perioddata\n"
    )
    (folder / "field.wel").write_text(
        "BEGIN dimensions\nMAXBOUND 1\nEND dimensions\n"
        + "".join(
            f"BEGIN period {period}\n1 {row} {column} -1000\nEND period\n"
            for period, (row, column) in enumerate(CELLS, 2)
        )
    )
    (folder / "field.obs").write_text("BEGIN options\nEND options\n")
    subprocess.run(["mf6"], cwd=folder, check=True, capture_output=True)
    with flopy.utils.HeadFile(folder / "field.hds") as file:
        natural, *pumped = file.get_alldata().reshape(periods, -1)
    return natural, (natural - pumped).T / 1000


def least_cost(folder):
    """Solve for each cell's number of wells and its rate. The heads are linear in the rates."""
    natural, drawdown = responses(folder)
    # The lowest head of all is at a well, so the wells' limit may be put on every cell.
    limit = np.full((15, 15), 46.0)
    limit[10:13, 8:11], limit[1, 5] = 48, 48.5
    distance = 0.2 * np.hypot(*(CELLS - (4, 13)).T)
    none, each, own = np.zeros(len(CELLS)), np.ones(len(CELLS)), np.eye(len(CELLS))
    return milp(
        np.r_[60 + 40 * distance, 0.02 + 0.05 * distance],
        integrality=np.r_[each, none],
        bounds=Bounds(0, np.inf),
        constraints=[
            LinearConstraint(np.r_[each, none], WELLS, WELLS),
            LinearConstraint(np.r_[none, each], lb=DEMAND),
            LinearConstraint(np.c_[-MOST * own, own], ub=0),
            LinearConstraint(np.c_[0 * drawdown, drawdown], ub=natural - limit.ravel()),
        ],
        options={"mip_rel_gap": 1e-6},
    )


def test_the_default_optimizer_comes_near_the_exact_optimum(tmp_path):
    exact = least_cost(tmp_path / "responses")
    assert exact.fun == pytest.approx(608.7, abs=0.05)
    copy = shutil.copytree(EXAMPLE, tmp_path / "copy", ignore=shutil.ignore_patterns("*.results"))
    best = Study.load(copy / "study.toml").run().best
    assert best.feasible
    assert 1 - 1e-5 <= best.objectives["cost"] / exact.fun <= 1.05
