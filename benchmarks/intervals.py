"""How often the 95% intervals of `uncertainty` hold the truth, over draws of the noise.

`python benchmarks/intervals.py results.csv [CASE ...] --draws 100` skips the draws that the file
holds. Each draw is a study of its own: `run`, and then `uncertainty` with a budget.
"""

import argparse
import csv
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import optimize

import simcouple

TIMES, LATER = np.linspace(0.5, 8, 16), 20.0
COLUMNS = ["case", "draw", "name", "held", "linear_held"]


def line(p, t):
    return p[0] + p[1] * t / 8 + p[2] * np.sin(t)


def oxygen_demand(p, t):
    """Its rate is so slow that the data show little but the product of the two: a curved valley."""
    return p[0] * (1 - np.exp(-p[1] * t))


@dataclass(frozen=True)
class Case:
    model: str
    truth: list[float]
    bounds: list[tuple[float, float]]
    noise: float
    sigma_given: bool
    budgets: tuple[int, int]


CASES = {
    "linear": Case("line", [1, 2, -0.5], [(-5, 5)] * 3, 0.2, True, (10, 5)),
    "linear, no sigma": Case("line", [1, 2, -0.5], [(-5, 5)] * 3, 0.2, False, (10, 5)),
    "nonlinear": Case("oxygen_demand", [20, 0.15], [(5, 60), (0.02, 2)], 1.0, True, (15, 15)),
}


def simulate(values):
    model = globals()[values["model"]]
    return {"y": model(values["p"], TIMES), "later": model(values["p"], LATER)}


def answer(case: Case, measured: np.ndarray, seed: int) -> dict:
    low, high = zip(*case.bounds, strict=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(Path(__file__).read_text(encoding="utf-8"))
        (path := Path(folder, "study.toml")).write_text(f"""
            variables.p = {{ min = {list(low)}, max = {list(high)} }}
            constants.model = "{case.model}"
            launcher = {{ plugin = "python", function = "model.py:simulate" }}
            objectives.misfit.minimize = "sum(data.residuals**2)"
            [observations.data]
            measured = {json.dumps(measured.tolist())}
            simulated = "y"
            {f"sigma = {case.noise}" if case.sigma_given else ""}
            """)
        study = simcouple.Study.load(path)
        study.run(budget=case.budgets[0], seed=seed)
        return study.uncertainty(budget=case.budgets[1], of="later")


def linearized(case: Case, measured: np.ndarray) -> list[bool]:
    """Tell whether the linear analysis of the exact model holds each true value."""
    model = globals()[case.model]
    bounds = np.transpose(case.bounds)
    fit = optimize.least_squares(lambda p: model(p, TIMES) - measured, case.truth, bounds=bounds)
    variance = case.noise**2 if case.sigma_given else 2 * fit.cost / (len(TIMES) - len(fit.x))
    slopes = np.vstack([np.eye(len(fit.x)), optimize.approx_fprime(fit.x, model, 1e-7, LATER)])
    covariance = variance * slopes @ np.linalg.inv(fit.jac.T @ fit.jac) @ slopes.T
    errors = np.append(fit.x - case.truth, model(fit.x, LATER) - model(case.truth, LATER))
    return list(np.abs(errors) <= 1.96 * np.sqrt(covariance.diagonal()))


def one_draw(name: str, draw: int) -> list[list]:
    case, rng = CASES[name], np.random.default_rng(draw)
    model = globals()[case.model]
    measured = model(case.truth, TIMES) + rng.normal(0, case.noise, len(TIMES))
    found = answer(case, measured, draw)
    estimates = found["parameters"] | {"forecast": found["results"]["later"]["mean"]}
    truths = [*case.truth, model(case.truth, LATER)]
    each = zip(estimates.items(), truths, linearized(case, measured), strict=True)
    return [
        [name, draw, label, int(e["low"] <= truth <= e["high"]), int(linear)]
        for (label, e), truth, linear in each
    ]


def read(results: Path) -> list[dict[str, str]]:
    with results.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--draws", type=int, default=100)
    args = parser.parse_args()
    if not args.results.exists():
        args.results.write_text(",".join(COLUMNS) + "\n", encoding="utf-8")
    done = {(row["case"], int(row["draw"])) for row in read(args.results)}
    for name in args.cases:
        for draw in (draw for draw in range(args.draws) if (name, draw) not in done):
            rows = one_draw(name, draw)
            with args.results.open("a", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)
    rows = read(args.results)
    for key in dict.fromkeys((row["case"], row["name"]) for row in rows):
        own = [row for row in rows if (row["case"], row["name"]) == key]
        ours, linear = (sum(int(row[column]) for row in own) for column in COLUMNS[-2:])
        print(f"{key[0]}, {key[1]}: {ours} of {len(own)}; the linear analysis {linear}")


if __name__ == "__main__":
    main()
