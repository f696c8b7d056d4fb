"""Measure the multi-objective methods as their papers did, and print the tables.

    python benchmarks/papers/multi.py            # run what is missing from multi_results.csv
    python benchmarks/papers/multi.py auto       # only the rows of these methods
    python benchmarks/papers/multi.py --tables   # print what is saved

Delete a method's lines from the file to measure it again.
"""

import argparse
import csv
import itertools
import json
import time
from dataclasses import dataclass
from pathlib import Path

import moocore
import numpy as np
from multi_problems import PROBLEMS

import simcouple
from simcouple.search import inverted_generational_distance
from simcouple_plugins.optimizers.parts.population import Population

RESULTS = Path(__file__).with_name("multi_results.csv")
FIELDS = ["method", "problem", "budget", "seed", "igd", "early_igd", "kept_igd", "cpu_seconds"]
SEEDS = 5
EARLY = 200
"""`auto` has this budget, and every longer run is also measured after so many evaluations."""
KEPT = 100
"""NSGA-II's population in Deb et al. (2002)."""


@dataclass(frozen=True)
class Row:
    method: str
    problem: str
    budget: int
    optimizer: dict
    published: float | None = None


def mopsa(problem, published, **settings):
    return Row("mopsa-ea", problem, 3000, {"plugin": "mopsa-ea", **settings}, published)


NETWORK = {"plugin": "nsga2", "surrogate": "neural-network"}
CLIPPED = {"plugin": "sms-emoa", "overshoot": "clip"}
DEB = {
    "plugin": "nsga2",
    "population": KEPT,
    "crossover": "simulated-binary",
    "crossover_probability": 0.9,
    "mutation": "polynomial",
}
SYBERFELDT = [  # Syberfeldt et al. (2008): the settings of tables I to IV, the results of table V.
    mopsa("ZDT1", 0.056),
    mopsa("ZDT2", 0.576, offspring=100, crossover_probability=0.6),
    mopsa("ZDT3", 0.188, population=60),
    mopsa("ZDT4", 5.569, offspring=100),
    mopsa("ZDT6", 2.52, mutation_step=1.0),
    Row("maes", "ZDT1", 3000, {"plugin": "maes"}, 0.085),
    Row("nsga2 with the network", "ZDT1", 3000, NETWORK, 0.975),
    Row("sms-emoa", "ZDT1", 3000, CLIPPED, 1.844),
]
AITTOKOSKI = [
    Row(optimizer["plugin"], problem, 8000, optimizer)
    for problem in ("ZDT1", "ZDT2", "ZDT4", "DTLZ2", "DTLZ5", "DTLZ7")
    for optimizer in ({"plugin": "ups-emoa"}, DEB)
]


def rows_of(budget, problems, optimizers):
    """Return a row for each optimizer on each problem, named by its plugin and options."""
    rows = []
    for optimizer in optimizers:
        table = {"plugin": optimizer} if isinstance(optimizer, str) else optimizer
        options = [f"{key} = {json.dumps(x)}" for key, x in table.items() if key != "plugin"]
        name = " with ".join([table["plugin"], *options])
        rows += [Row(name, problem, budget, table) for problem in problems]
    return rows


SMALL = rows_of(
    100,
    ["ZDT1-6", "inner ZDT1-6", "DTLZ2-6"],
    [
        "sms-ego",
        {"plugin": "sms-ego", "floors": False},
        "parego",
        "mopsa-ea",
        "nsga2",
        "random",
        "auto",
    ],
)
INNER = rows_of(
    1000,
    ["inner ZDT1-10", "inner ZDT3-10", "DTLZ2"],
    [
        {"plugin": "sms-emoa", "surrogate": "rbf"},
        "sms-emoa",
        CLIPPED,
        {"plugin": "mopsa-ea", "surrogate": "rbf"},
        "mopsa-ea",
        {"plugin": "nsga2", "overshoot": "shorten"},
        "nsga2",
        "ups-emoa",
        "random",
    ],
)
AUTO = {
    row.problem: Row("auto", row.problem, EARLY, {"plugin": "auto"})
    for row in SYBERFELDT + AITTOKOSKI
}


def measure(row, seed):
    problem, started = PROBLEMS[row.problem], time.process_time()
    result = simcouple.optimize(
        problem.simulate,
        variables=problem.variables,
        minimize=problem.names,
        optimizer=row.optimizer,
        budget=row.budget,
        seed=seed,
    )
    seconds = time.process_time() - started
    costs = np.array([[e.objectives[name] for name in problem.names] for e in result.evaluations])
    distances = [
        inverted_generational_distance(rows[moocore.is_nondominated(rows)], problem.front)
        for rows in (costs, costs[:EARLY], kept(costs))
    ]
    figures = [f"{distance:.5g}" for distance in distances]
    return [row.method, row.problem, row.budget, seed, *figures, f"{seconds:.1f}"]


def kept(costs):
    """Return the results that a population of fixed size would hold in the end."""
    results = Population(costs, costs, np.zeros(len(costs)))
    population = results[:0]
    for start in range(0, len(results), KEPT):
        population = (population + results[start : start + KEPT]).fittest(KEPT)
    return population.costs


def saved(row):
    with RESULTS.open(encoding="utf-8", newline="") as file:
        lines = list(csv.DictReader(file))
    key = row.method, row.problem, str(row.budget)
    return [line for line in lines if (line["method"], line["problem"], line["budget"]) == key]


def append(line):
    with RESULTS.open("a", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(line)


def cell(row, field="igd"):
    """Return the mean over the seeds, with its standard error."""
    values = [float(line[field]) for line in saved(row)[:SEEDS]]
    if len(values) < SEEDS:
        return "not measured"
    return f"{np.mean(values):.3g} ({np.std(values, ddof=1) / SEEDS**0.5:.2g})"


def table(header, lines):
    for cells in [header, ["---"] * len(header), *lines]:
        print("|", " | ".join(map(str, cells)), "|")
    print()


def print_tables():
    def early(row):
        return [cell(row, "early_igd"), cell(AUTO[row.problem])]

    table(
        ["method", "problem", "published", "ours", f"ours at {EARLY}", f"`auto` at {EARLY}"],
        [[r.method, r.problem, r.published, cell(r), *early(r)] for r in SYBERFELDT],
    )
    columns = ["`ups-emoa`", "`nsga2`, last population", "`nsga2`, all results"]
    table(
        ["problem", *columns, f"`ups-emoa` at {EARLY}", f"`auto` at {EARLY}"],
        [
            [ups.problem, cell(ups), cell(nsga, "kept_igd"), cell(nsga), *early(ups)]
            for ups, nsga in zip(AITTOKOSKI[::2], AITTOKOSKI[1::2], strict=True)
        ],
    )
    for rows in SMALL, INNER:
        table(
            ["method", *dict.fromkeys(row.problem for row in rows)],
            [
                [f"`{name}`".replace(" with ", "` with `"), *map(cell, group)]
                for name, group in itertools.groupby(rows, key=lambda row: row.method)
            ],
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("methods", nargs="*", help="measure only these")
    parser.add_argument("--tables", action="store_true", help="measure nothing")
    arguments = parser.parse_args()
    if not RESULTS.exists():
        append(FIELDS)
    rows = [] if arguments.tables else [*SYBERFELDT, *AITTOKOSKI, *SMALL, *INNER, *AUTO.values()]
    for seed in range(1, SEEDS + 1):
        for row in rows:
            chosen = not arguments.methods or row.optimizer["plugin"] in arguments.methods
            if chosen and len(saved(row)) < seed:
                append(measure(row, seed))
    print_tables()


if __name__ == "__main__":
    main()
