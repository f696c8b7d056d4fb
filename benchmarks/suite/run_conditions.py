"""Measure `auto` with several workers, beside failures and at large sizes.

Run it as `python benchmarks/suite/run_conditions.py workers|failures|sizes [PROBLEM ...]`.
"""

import argparse
import heapq
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import psutil
from problems import OPEN, Problem
from run_auto import HERE, as_study, read, regret_of
from standing import matches

import simcouple
from simcouple_plugins.optimizers.auto.optimizer import Auto

WORKERS, SECONDS = 8, (2.0, 8.0)
SIZES = [  # Variables, elements of a constraint, observations and stored runs
    (50, 0, 0, 300),
    (10, 200, 0, 300),
    (10, 0, 0, 5000),
    (50, 200, 0, 5000),
    (100, 200, 0, 500),
    (20, 0, 10_000, 300),
    (200, 0, 100_000, 210),
]


def stated(study: dict[str, Any]) -> simcouple.Problem:
    """Return the problem that an optimizer is shown for these arguments of `optimize`."""
    return simcouple.optimize(**study, optimizer="random", budget=1, seed=0).problem


def finishes(
    problem: Problem, seed: int, budget: int
) -> Iterator[tuple[float, simcouple.Evaluation]]:
    """Yield each evaluation of several workers, with the simulated time at which it ends."""
    study, durations = as_study(problem), np.random.default_rng(seed)
    shown = stated(study)
    optimizer = Auto(shown, Auto.Options(), budget, np.random.default_rng(seed))
    now, running = 0.0, []
    for _ in range(budget):
        while len(running) < WORKERS:
            design = optimizer.ask([design for _, design in running])
            heapq.heappush(running, (now + durations.uniform(*SECONDS), design))
        now, design = heapq.heappop(running)
        outputs = {name: value.tolist() for name, value in study["simulate"](design).items()}
        optimizer.tell(
            evaluation := shown.assess(simcouple.Evaluation(variables=design, outputs=outputs))
        )
        yield now, evaluation


def workers(problems: list[Problem], seeds: int) -> None:
    """When several workers match one worker's final median, against when that one first does."""
    alone = read(HERE / "auto_open.csv")
    for problem in problems:
        medians = np.median(list(alone[problem.name].values()), axis=0)
        needed = np.mean([not matches(problem, x, medians[-1]) for x in medians]) + 1 / len(medians)
        seconds = np.median([time_to(medians[-1], problem, seed) for seed in range(seeds)])
        share = seconds / (problem.budget * np.mean(SECONDS))
        print(f"{problem.name}: {share:.2f} of its whole time, {share / needed:.2f} of its need")


def time_to(target: float, problem: Problem, seed: int) -> float:
    """Return the simulated time at which several workers match a regret."""
    evaluations = []
    for now, evaluation in finishes(problem, seed, 2 * problem.budget):
        evaluations.append(evaluation)
        if matches(problem, regret_of(problem, evaluations), target):
            return now
    return np.inf


def failures(seeds: int) -> None:
    """A bowl whose bottom is near a slanted edge, past which lies a third of the cube."""
    for size, inside in (2, 0.02), (5, 0.02), (5, -0.02), (10, 0.02):
        normal = np.full(size, size**-0.5)
        edge = np.quantile(np.random.default_rng(0).random((100_000, size)) @ normal, 2 / 3)
        bottom = 0.5 + 0.15 * np.sin(2.0 * np.arange(size))
        bottom += normal * (edge - inside - bottom @ normal)

        def bowl(values, normal=normal, edge=edge, bottom=bottom):
            if values["x"] @ normal > edge:
                raise RuntimeError("diverged")
            return {"f": (np.sqrt(1 + 20 * (values["x"] - bottom) ** 2) - 1).sum()}

        best = bowl({"x": bottom + min(inside - 1e-12, 0) * normal})["f"]
        variables, rows = {"x": {"min": 0, "max": 1, "size": size}}, []
        for seed in range(seeds):
            result = simcouple.optimize(
                bowl, variables=variables, minimize="f", budget=100, seed=seed
            )
            failed = np.mean([e.status == "failed" for e in result.evaluations[50:]])
            rows.append((result.best.objectives["f"] - best, failed))
        regret, failed = np.median(rows, axis=0)
        print(
            f"{size} variables, {inside} inside: regret {regret:.1g}, {failed:.0%} fail late",
            flush=True,
        )


def sizes() -> None:
    """Measure each size in a process of its own, so that its memory is its own."""
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        list(pool.map(one_size, *zip(*SIZES, strict=True)))


def one_size(size: int, elements: int, observations: int, stored: int) -> None:
    """Print the CPU time of choosing a design after a history of random ones, and the memory."""
    rng = np.random.default_rng(0)
    bottom = rng.random(size)
    limits, sensors = (rng.normal(size=(rows, 10)) for rows in (elements, observations))
    mixing = rng.normal(size=(10, size)) / np.sqrt(10)

    def simulate(values):
        x = np.array(values["x"])
        return {
            "f": np.sqrt(1 + 30 * (x - bottom) ** 2).sum().item(),
            "g": (limits @ mixing @ np.sin(2 * x - 1)).tolist(),
            "r": sensors @ mixing @ np.sin(x - bottom),  # A study keeps no such list in memory.
        }

    shown = stated(
        {
            "simulate": simulate,
            "variables": {"x": {"min": 0, "max": 1, "size": size}},
            "minimize": "sum(r**2)" if observations else "f",
            "constraints": ["g <= 2"] if elements else [],
        }
    )
    optimizer, seconds = Auto(shown, Auto.Options(), 2 * stored, rng), []
    for count in range(stored + (20 if observations <= 10_000 else 3)):
        start = time.process_time()
        design = {"x": rng.random(size).tolist()} if count < stored else optimizer.ask([])
        seconds.append(time.process_time() - start)
        optimizer.tell(
            shown.assess(simcouple.Evaluation(variables=design, outputs=simulate(design)))
        )
    print(
        f"{size} variables, {elements} elements, {observations} observations, {stored} runs:",
        f"median {np.median(seconds[stored:]):.2f} s, most {max(seconds):.2f} s,",
        f"{psutil.Process().memory_info().rss / 1e6:.0f} MB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["workers", "failures", "sizes"])
    parser.add_argument("problems", nargs="*", default=list(OPEN))
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    problems = [OPEN[name] for name in args.problems]
    tables = {
        "workers": lambda: workers(problems, args.seeds),
        "failures": lambda: failures(args.seeds),
        "sizes": sizes,
    }
    tables[args.table]()


if __name__ == "__main__":
    main()
