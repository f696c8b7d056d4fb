"""Run `auto` or BADS on the noisy problems, and print how good and how honest their answers are.

`python run_noisy.py results.csv`, then the same with `--optimizer bads`, which needs `pybads`.
Finished runs are skipped.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from noisy import NOISY, Noisy
from problems import Vector

COLUMNS = ["problem", "optimizer", "seed", "regret", "error", "margin", "covered", "feasible"]

Answer = tuple[Vector, dict[str, float]]
"""A design, and its stated `value` with a 95% interval from `low` to `high`."""


def ours(noisy: Noisy, seed: int, optimizer: str) -> Answer:
    from run_auto import as_study

    import simcouple

    study, rng = as_study(noisy.problem), np.random.default_rng([seed, 1])

    def design(values: dict[str, Any]) -> Vector:
        return np.array([values[name] for name in study["variables"]], dtype=float)

    def simulate(values: dict[str, Any]) -> dict[str, Any]:
        f, g = noisy.simulate(design(values), rng, values["seed"])
        return {"f": [f], "g": g}

    run = {"budget": noisy.budget, "replications": noisy.replications, "seed": seed}
    result = simcouple.optimize(**study | {"simulate": simulate}, **run, optimizer=optimizer)
    best = result.best or result.nearest
    measured = dict.fromkeys(("value", "low", "high"), best.objectives["f[0]"])
    estimates = getattr(best, "estimates", None)
    return design(best.variables), estimates["objectives"]["f[0]"] if estimates else measured


def bads(noisy: Noisy, seed: int) -> Answer:
    """Start it at a random design, told that there is noise. It has the same simulations."""
    from pybads import BADS

    rng = np.random.default_rng([seed, 1])
    lower, upper = np.array([noisy.problem.lower, noisy.problem.upper], dtype=float)
    options = {"uncertainty_handling": True, "max_fun_evals": noisy.budget}
    found = BADS(
        lambda x: noisy.simulate(np.clip(np.ravel(x), lower, upper), rng)[0],
        *(rng.uniform(lower, upper), lower, upper, lower, upper),
        options=options | {"random_seed": seed, "display": "off"},
    ).optimize()
    value, margin = float(found["fval"]), 1.96 * float(found["fsd"])
    stated = {"value": value, "low": value - margin, "high": value + margin}
    return np.clip(np.ravel(found["x"]), lower, upper), stated


def one_run(name: str, optimizer: str, seed: int) -> list[Any]:
    noisy = NOISY[name]
    x, stated = bads(noisy, seed) if optimizer == "bads" else ours(noisy, seed, optimizer)
    (f,), g = noisy.problem.evaluate(x)
    sizes = f - noisy.problem.best_known, stated["value"] - f, (stated["high"] - stated["low"]) / 2
    checks = stated["low"] <= f <= stated["high"], (g <= 0).all()
    return [name, optimizer, seed, *(f"{size:.4g}" for size in sizes), *map(int, checks)]


def read(results: Path) -> dict[tuple[str, str], dict[int, Vector]]:
    runs: dict[tuple[str, str], dict[int, Vector]] = defaultdict(dict)
    with results.open(newline="", encoding="utf-8") as file:
        for name, optimizer, seed, *figures in list(csv.reader(file))[1:]:
            runs[name, optimizer][int(seed)] = np.array(figures, dtype=float)
    return runs


def report(results: Path) -> None:
    """Print medians and counts as a Markdown table."""
    print("| problem | optimizer | true regret | error | margin | covered | feasible |")
    print("|---|---|--:|--:|--:|--:|--:|")
    runs = read(results)
    for name, optimizer in sorted(runs, key=lambda key: (list(NOISY).index(key[0]), key[1])):
        table = np.array(list(runs[name, optimizer].values()))
        sizes = (f"{size:.2g}" for size in np.median(np.abs(table[:, :3]), axis=0))
        counts = (f"{count:.0f} of {len(table)}" for count in table[:, 3:].sum(axis=0))
        print(f"| {' | '.join([name, optimizer, *sizes, *counts])} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--optimizer", default="auto")
    parser.add_argument("--problems", nargs="+", choices=NOISY, default=list(NOISY))
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    if not args.results.exists():
        args.results.write_text(",".join(COLUMNS) + "\n", encoding="utf-8")
    done = read(args.results)
    for seed in range(args.seeds):
        for name in args.problems:
            beyond = args.optimizer == "bads" and NOISY[name].problem.n_constraints
            if not beyond and seed not in done[name, args.optimizer]:
                row = one_run(name, args.optimizer, seed)
                with args.results.open("a", newline="", encoding="utf-8") as file:
                    csv.writer(file, lineterminator="\n").writerow(row)
    report(args.results)


if __name__ == "__main__":
    main()
