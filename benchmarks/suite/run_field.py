"""Run `auto` on calibrations, large structures and real simulators. Finished runs are skipped.

`python benchmarks/suite/run_field.py results.csv` runs them all, and prints the medians.
"""

import argparse
import csv
import time
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from field import FIELD
from problems import Problem
from run_auto import HERE, as_study
from scoring import DONE, first_run
from simulators import SIMULATED, Case

import simcouple

COLUMNS = ["problem", "budget", "seed", "cpu_s_per_eval", "feasible", "done", "best"]
NEAR = 1.01  # A structure is done within this factor of the optimum.


def as_fit(problem: Problem) -> dict[str, Any]:
    """Return the arguments of `simcouple.optimize` that show a calibration's residuals."""
    variables = as_study(problem)["variables"]

    def simulate(values: dict[str, Any]) -> dict[str, Any]:
        return {"r": problem.residuals(np.array([values[name] for name in variables]))}

    return {"simulate": simulate, "variables": variables, "minimize": "sum(r**2)"}


def as_case(problem: Problem) -> Case:
    best = problem.best_known
    if problem.residuals:
        return Case(partial(as_fit, problem), problem.budget, best, best + DONE, calibration=True)
    return Case(partial(as_study, problem), problem.budget, best, NEAR * best)


CASES = {name: as_case(problem) for name, problem in FIELD.items()} | SIMULATED


def one_run(case: Case, budget: int, seed: int) -> list[Any]:
    """Return the columns after `seed`. A calibration stops when it is done."""
    start, target = time.process_time(), case.done if case.calibration else None
    result = simcouple.optimize(**case.study(), budget=budget, seed=seed, target=target)
    seconds = (time.process_time() - start) / len(result.evaluations)
    costs = np.array(
        [result.problem.costs(e)[0] if e.feasible else np.inf for e in result.evaluations]
    )
    feasible, done = first_run(costs < np.inf), first_run(costs <= case.done)
    return [f"{seconds:.3g}", feasible, done, f"{costs.min():.8g}"]


def select(results: Path, **wanted: object) -> list[dict[str, str]]:
    """Return the rows of a CSV file that have these values."""
    with results.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [row for row in rows if all(row[key] == str(value) for key, value in wanted.items())]


def dfols_needs(name: str) -> float | None:
    """Return the median run at which DFO-LS is done, if it takes the problem."""
    rows = select(HERE / "peers_field.csv", problem=name, peer="dfols")
    return median(float(row["done"]) for row in rows) if rows else None


def report(budgets: dict[str, int], results: Path) -> None:
    """Print the medians as a Markdown table."""
    print("| problem | runs | feasible at | done at | DFO-LS done at | best | above the optimum |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, budget in budgets.items():
        rows = select(results, problem=name, budget=budget)
        feasible, done, best = (median(float(row[key]) for row in rows) for key in COLUMNS[-3:])
        runs = (budget, feasible, done, dfols_needs(name))
        cells = [f"{run:g}".replace("inf", "never") if run else "" for run in runs]
        above = best / CASES[name].best_known - 1
        print(f"| {name} | {' | '.join(cells)} | {best:.6g} | {above:.2%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--problems", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", type=int, default=5)
    limit = parser.add_mutually_exclusive_group()
    limit.add_argument("--budget", type=int, help="in place of each problem's own")
    limit.add_argument("--tight", action="store_true", help="only the runs that DFO-LS needs")
    args = parser.parse_args()
    if not args.results.exists():
        args.results.write_text(",".join(COLUMNS) + "\n", encoding="utf-8")
    budgets = {
        name: int(args.budget or (args.tight and dfols_needs(name)) or CASES[name].budget)
        for name in args.problems
    }
    for seed in range(args.seeds):
        for name, budget in budgets.items():
            if not select(args.results, problem=name, budget=budget, seed=seed):
                row = [name, budget, seed, *one_run(CASES[name], budget, seed)]
                with args.results.open("a", newline="", encoding="utf-8") as file:
                    csv.writer(file, lineterminator="\n").writerow(row)
    report(budgets, args.results)


if __name__ == "__main__":
    main()
