"""How good a study gets through `ask` and `tell`, beside `run`.

    python benchmarks/ask_and_tell.py [SEEDS] [OPTIMIZER]

Each figure is the median, over the seeds, of how far the best of 60 runs is above the minimum.
"asked" is the worst case of the command, whose optimizer starts anew as early as it may. "rounded"
is that with each variable set to 0.01, and "forgetful" has a new optimizer for every `ask` from
the third on. A correction of a run that the optimizer knows makes it start anew from the history,
so the first result is told again to bring that about.
"""

import logging
import math
import statistics
import sys
import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path

from simcouple import Study

BUDGET = 60
SHORTEST_LIFE = 30  # The command keeps even a slow optimizer for so many designs.


def branin(v):
    x, y = 15 * v["x"][0] / 4 + 2.5, 15 * v["x"][1] / 4 + 7.5
    valley = (y - 5.1 * x**2 / (4 * math.pi**2) + 5 * x / math.pi - 6) ** 2
    return {"f": valley + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x) + 10 - 5 / (4 * math.pi)}


def rosenbrock(v):
    x = v["x"]
    return {"f": sum(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in pairwise(x))}


def ackley(v):
    x = [4 * (each - 0.7) for each in v["x"]]
    bowl = math.exp(-0.2 * math.sqrt(statistics.fmean(each**2 for each in x)))
    ripples = math.exp(statistics.fmean(math.cos(2 * math.pi * each) for each in x))
    return {"f": 20 + math.e - 20 * bowl - ripples}


def by_run(path, function, batch):
    Study.load(path).run()


def by_asking(path, function, batch, digits=20, life=SHORTEST_LIFE):
    study, answers = Study.load(path), {}
    while designs := study.ask(batch):
        for design in designs:
            used = {"x": [round(x, digits) for x in design.variables["x"]]}
            answers[design.id] = used | function(used)
            study.tell(design.id, answers[design.id])
        if designs[-1].id % life < batch:
            study.tell(1, answers[1], replace=True)


def best(way, function, size, batch, seed, optimizer):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "study.toml").write_text(f"""
            variables.x = {{ min = -2, max = 2, size = {size} }}
            objectives.f = {{ minimize = "f" }}
            optimizer = "{optimizer}"
            launcher.plugin = "python"
            launcher.function = '{Path(__file__).resolve()}:{function.__name__}'
            run = {{ budget = {BUDGET}, seed = {seed}, workers = {batch} }}
        """)
        way(path, function, batch)
        return Study.load(path).result().best.objectives["f"]


def main(seeds="5", optimizer="auto"):
    logging.getLogger("simcouple").setLevel(logging.ERROR)
    ways = {"run": by_run, "asked": by_asking}
    ways |= {"rounded": partial(by_asking, digits=2), "forgetful": partial(by_asking, life=1)}
    for function, size in (branin, 2), (rosenbrock, 3), (ackley, 3):
        for batch in 1, 4:
            line = f"{function.__name__:11} {batch} at a time:"
            for name, way in ways.items():
                found = (best(way, function, size, batch, s, optimizer) for s in range(int(seeds)))
                line += f"  {name} {statistics.median(found):.2g}"
            print(line, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
