"""Run `auto` on a suite through `simcouple.optimize`, and print how it stands against the peers.

`python benchmarks/suite/run_auto.py results.csv` reruns the open suite. Finished runs are skipped.
"""

import argparse
import csv
import importlib
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from problems import Problem, Vector
from scoring import regret, score
from standing import best_peer, matches

import simcouple

HERE = Path(__file__).parent
SUITES = {"open": "problems:OPEN", "fresh": "coco:FRESH", "hard": "hard:HARD"}
STAGES = 20
COLUMNS = ["problem", "seed", "cpu_s_per_eval", *(f"regret_{i + 1}" for i in range(STAGES))]


def load(suite: str) -> dict[str, Problem]:
    module, name = SUITES[suite].split(":")
    return getattr(importlib.import_module(module), name)


def as_study(problem: Problem) -> dict[str, Any]:
    """Return the arguments of `simcouple.optimize`. The study shows nothing of the formulas."""
    ranges = zip(problem.lower, problem.upper, problem.integer, strict=True)
    variables = {
        f"x{i}": {"min": low, "max": high, "integer": whole}
        for i, (low, high, whole) in enumerate(ranges)
    }

    def simulate(values: dict[str, Any]) -> dict[str, Any]:
        objectives, constraints = problem.evaluate([values[name] for name in variables])
        return {"f": objectives, "g": constraints}

    return {
        "simulate": simulate,
        "variables": variables,
        "minimize": [f"f[{i}]" for i in range(problem.n_objectives)],
        "constraints": ["g <= 0"] if problem.n_constraints else [],
    }


def regret_of(problem: Problem, evaluations: list[simcouple.Evaluation]) -> float:
    """Score the runs that are strictly feasible, without the tolerance that the peers are given."""
    feasible = [e.outputs for e in evaluations if e.feasible]
    return regret(problem, score(problem, [o["f"] for o in feasible], [o["g"] for o in feasible]))


def one_run(problem: Problem, seed: int) -> list[Any]:
    """Return a row with the regret after each twentieth of the budget."""
    start = time.process_time()
    result = simcouple.optimize(**as_study(problem), budget=problem.budget, seed=seed)
    seconds = (time.process_time() - start) / problem.budget
    counts = [problem.budget * (stage + 1) // STAGES for stage in range(STAGES)]
    regrets = [regret_of(problem, list(result.evaluations)[:count]) for count in counts]
    return [problem.name, seed, f"{seconds:.3g}", *(f"{value:.4g}" for value in regrets)]


def read(results: Path) -> dict[str, dict[int, Vector]]:
    """Return each problem's regrets, by seed."""
    runs: dict[str, dict[int, Vector]] = defaultdict(dict)
    with results.open(newline="", encoding="utf-8") as file:
        for name, seed, _, *regrets in list(csv.reader(file))[1:]:
            runs[name][int(seed)] = np.array(regrets, dtype=float)
    return runs


def report(suite: str, problems: list[Problem], results: Path) -> None:
    """Print the median regrets as a Markdown table."""
    runs, tally = read(results), np.zeros(2, dtype=int)
    print(
        "| problem | runs | best peer | its regret | `auto` | at half the runs | matched by run |"
    )
    print("|---|--:|---|--:|--:|--:|--:|")
    for problem in problems:
        theirs, peer = best_peer(problem, HERE / f"peers_{suite}.csv")
        ours = np.median(list(runs[problem.name].values()), axis=0)
        matched = np.array([matches(problem, value, theirs) for value in ours])
        tally += matched[[-1, STAGES // 2 - 1]]
        when = problem.budget * (matched.argmax() + 1) // STAGES if matched.any() else "**lost**"
        regrets = " | ".join(f"{x:.2g}" for x in (theirs, ours[-1], ours[STAGES // 2 - 1]))
        print(f"| {problem.name} | {problem.budget} | {peer} | {regrets} | {when} |")
    print(f"\nOf {len(problems)}: {tally[0]} matched or beaten, {tally[1]} with half the runs.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--suite", choices=SUITES, default="open")
    parser.add_argument("--problems", nargs="+", help="only these of the suite")
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    if not args.results.exists():
        args.results.write_text(",".join(COLUMNS) + "\n", encoding="utf-8")
    done, suite = read(args.results), load(args.suite)
    problems = [suite[name] for name in args.problems or suite]
    for seed in range(args.seeds):
        for problem in problems:
            if seed not in done[problem.name]:
                row = one_run(problem, seed)
                with args.results.open("a", newline="", encoding="utf-8") as file:
                    csv.writer(file, lineterminator="\n").writerow(row)
    report(args.suite, problems, args.results)


if __name__ == "__main__":
    main()
