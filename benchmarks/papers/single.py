"""Repeat the published single-objective results, and print ours beside them.

Each run is added to single_results.csv as it ends, and is not run again. Delete its line to
repeat it.
"""

import argparse
import csv
import math
import re
import statistics
import time
from collections.abc import Sequence
from pathlib import Path

from single_problems import case
from single_rows import AITTOKOSKI, EGO, MUELLER, Row

import simcouple

RESULTS = Path(__file__).with_name("single_results.csv")
COLUMNS = ("problem", "budget", "optimizer", "seed", "best", "cpu_seconds")
SEEDS = 5
FEWER_SEEDS = {"ego": 3, "auto": 1}  # Their runs cost the most.
AUTO_BUDGET = 500  # Larger budgets are not what it is for.


def run(row: Row, optimizer: str, seed: int) -> float:
    """Return the best feasible value that one study finds: NaN if it finds none."""
    problem = case(row.problem, seed)
    result = simcouple.optimize(
        problem.simulate,
        variables=problem.variables(problem.feasible_start(seed) if row.started else ()),
        minimize=[] if problem.maximize else ["f"],
        maximize=["f"] if problem.maximize else [],
        constraints=["g <= 0"] if problem.limits else [],
        optimizer=optimizer,
        budget=row.budget,
        seed=seed,
    )
    return result.best.objectives["f"] if result.best else math.nan


def saved(row: Row, optimizer: str) -> dict[int, float]:
    """Return the best value of each seed that has been run."""
    with RESULTS.open(encoding="utf-8", newline="") as file:
        key = [row.problem, str(row.budget), optimizer]
        return {int(line[3]): float(line[4]) for line in csv.reader(file) if line[:3] == key}


def record(*line: object) -> None:
    with RESULTS.open("a", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(line)


def seeds_of(optimizer: str) -> range:
    return range(1, FEWER_SEEDS.get(optimizer, SEEDS) + 1)


def measure(row: Row, optimizer: str) -> None:
    for seed in sorted(seeds_of(optimizer) - saved(row, optimizer).keys()):
        began = time.process_time()
        best = run(row, optimizer, seed)
        seconds = round(time.process_time() - began, 1)
        record(row.problem, row.budget, optimizer, seed, best, seconds)


def cell(row: Row, optimizer: str, above_optimum: bool = False) -> str:
    """Return "mean (standard error)", with as many digits as the error warrants."""
    values = [best for seed, best in saved(row, optimizer).items() if seed in seeds_of(optimizer)]
    optimum = case(row.problem, 0).optimum or 0.0
    found = [value for value in values if not math.isnan(value)]
    if not found:
        return "none feasible" if values else "not run"
    if row.relative or above_optimum:
        found = [abs((value - optimum) / (optimum if row.relative else 1)) for value in found]
    mean = statistics.fmean(found)
    note = f", {len(found)} feasible of {len(values)}" if len(found) < len(values) else ""
    if len(found) == 1:
        return f"{mean:,.{3 if row.relative or above_optimum else 6}g}{note}"
    error = statistics.stdev(found) / math.sqrt(len(found))
    if 0 < max(abs(mean), error) < 1e-4:
        return f"{mean:.1e} ({error:.1e}){note}"
    digits = min(max(1 - math.floor(math.log10(error)), 0), 6) if error > 1e-9 else 2
    return f"{mean:,.{digits}f} ({error:,.{digits}f}){note}"


def table(header: Sequence[str], lines: Sequence[Sequence[object]]) -> str:
    rows = [header, ["---"] * len(header), *lines]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def against_published(rows: Sequence[Row]) -> str:
    lines = [
        [
            f"`{row.optimizer}`",
            row.problem + ", relative error" * row.relative + " ↑" * case(row.problem, 0).maximize,
            row.budget,
            row.published,
            cell(row, row.optimizer),
            cell(row, "auto"),
        ]
        for row in rows
    ]
    ours = f"ours, {len(seeds_of(rows[0].optimizer))} seeds"
    return table(["method", "problem", "evaluations", "published", ours, "`auto`, one seed"], lines)


def against_de(rows: Sequence[Row]) -> str:
    lines = [
        [row.problem, row.budget, *(cell(row, name, True) for name in ("de", "fde", "auto"))]
        for row in rows
    ]
    return table(["problem", "evaluations", "`de`", "`fde`", "`auto`, one seed"], lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help='a pattern that "OPTIMIZER PROBLEM" must match')
    arguments = parser.parse_args()
    if not RESULTS.exists():
        record(*COLUMNS)
    rows = MUELLER + EGO + AITTOKOSKI
    jobs = [(row, row.optimizer) for row in rows] + [(row, "de") for row in AITTOKOSKI]
    jobs += [(row, "auto") for row in rows if row.budget <= AUTO_BUDGET]
    for row, optimizer in jobs:
        if re.search(arguments.only, f"{optimizer} {row.problem}"):
            measure(row, optimizer)
    print(against_published(MUELLER), against_published(EGO), against_de(AITTOKOSKI), sep="\n\n")


if __name__ == "__main__":
    main()
