"""Run the peers on a suite, with a row in a CSV file for each run. Finished runs are skipped."""

from __future__ import annotations

import argparse
import csv
import importlib
import itertools
import multiprocessing
import os
import time
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

import numpy as np
from peers import PEERS
from problems import Problem, Vector
from scoring import DONE, checkpoint_scores, first_run

COLUMNS = (
    "problem,peer,version,seed,evaluations,"
    "score_quarter,score_half,score_full,cpu_s_per_eval,capped,done"
)
MOST_CALLS = 100  # Times the budget: a peer that only repeats itself is stuck.


def one_run(problem: Problem, name: str, seed: int, cap: float, results: Path) -> NoReturn:
    """Spend one budget. The process then ends, as not every peer can be stopped."""
    seen: dict[tuple[float, ...], tuple[Vector, Vector]] = {}
    calls, peer, start = itertools.count(), PEERS[name], 0.0

    def meter(x: Vector) -> tuple[Vector, Vector]:
        nonlocal start
        start = start or time.process_time()
        x = np.clip(np.where(problem.integer, np.round(x), x), problem.lower, problem.upper)
        if tuple(x) not in seen:
            seen[tuple(x)] = problem.evaluate(x)
        seconds, spent = time.process_time() - start, len(seen) == problem.budget
        if spent or seconds > cap or next(calls) > MOST_CALLS * problem.budget:
            scores = checkpoint_scores(problem, *zip(*seen.values(), strict=True))
            who = [problem.name, name, version(peer.distribution), seed, len(seen)]
            fitted = [f[0] <= problem.best_known + DONE for f, _ in seen.values()]
            done = first_run(fitted) if problem.residuals else ""
            with results.open("a", newline="", encoding="utf-8") as file:
                row = [*who, *scores, f"{seconds / len(seen):.4g}", int(not spent), done]
                csv.writer(file, lineterminator="\n").writerow(row)
            os._exit(0)
        return seen[tuple(x)]

    warnings.simplefilter("ignore")
    for restart in itertools.count():
        peer.spend(problem, meter, seed + 1000 * restart)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument(
        "--suite", default="problems:OPEN", help="module:name of a dict of problems"
    )
    parser.add_argument("--peers", nargs="+", default=list(PEERS), choices=PEERS)
    parser.add_argument("--problems", nargs="+", help="only these of the suite")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cap", type=float, default=300, help="CPU seconds for one run")
    args = parser.parse_args()
    module, name = args.suite.split(":")
    suite = getattr(importlib.import_module(module), name)
    suite = {name: suite[name] for name in args.problems or suite}
    if not args.results.exists():
        args.results.write_text(COLUMNS + "\n", encoding="utf-8")
    with args.results.open(newline="", encoding="utf-8") as file:
        done = {(row["problem"], row["peer"], int(row["seed"])) for row in csv.DictReader(file)}
    for seed, problem, peer in itertools.product(range(args.seeds), suite.values(), args.peers):
        if PEERS[peer].takes(problem) and (problem.name, peer, seed) not in done:
            job = (problem, peer, seed, args.cap, args.results)
            process = multiprocessing.Process(target=one_run, args=job)
            process.start()
            process.join()
            if process.exitcode:
                print(f"{peer} failed on {problem.name}, seed {seed}", flush=True)


if __name__ == "__main__":
    main()
