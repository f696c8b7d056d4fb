"""Measure what stored runs of a coarse model are worth to `auto` on the fine one.

`python benchmarks/suite/run_fidelity.py` makes 60 runs with one value of the constant `mesh`, then
15 with another, and prints the median distance from the fine optimum. It is given as a share of the
objective's range between that optimum and the median design of the box.
"""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from problems import HARTMANN_CENTRES, HARTMANN_DEPTHS, HARTMANN_WIDTHS
from scipy.optimize import minimize

import simcouple

DIMENSION = 6
COARSE, FINE = 1, 8
CENTRE = np.array([0.3, 0.65, 0.45, 0.7, 0.35, 0.55])
TURN = np.linalg.qr(np.random.default_rng(0).standard_normal((DIMENSION, DIMENSION)))[0]

Outputs = dict[str, Any]


def bowl(x: np.ndarray, mesh: int) -> Outputs:
    """A turned, quartic bowl, which the mesh scales, tilts and ripples."""
    z = TURN @ (x - CENTRE)
    exact = 1 + np.arange(1, 7) @ z**2 + 4 * (z**4).sum()
    return {"f": exact * (1 - 0.2 / mesh) + 0.25 / mesh * np.sin(2.5 * x + np.arange(6)).sum()}


def valley(x: np.ndarray, mesh: int) -> Outputs:
    """A curved valley, which the mesh moves."""
    z = 3 * (x - CENTRE + 0.06 / mesh * np.array([1, -1, 1, 1, -1, 1]))
    return {"f": (4 * (z[1:] - 0.4 * z[:-1] ** 2) ** 2).sum() + z[0] ** 2 + 2 / mesh}


def hartmann(x: np.ndarray, mesh: int) -> Outputs:
    """Hartmann's four wells, whose depths and places depend on the mesh."""
    depths = HARTMANN_DEPTHS + np.array([0.2, -0.2, -0.6, 0.4]) / mesh
    distances = (HARTMANN_WIDTHS * (x - HARTMANN_CENTRES - 0.03 / mesh) ** 2).sum(axis=1)
    return {"f": -depths @ np.exp(-distances)}


def beam(x: np.ndarray, mesh: int) -> Outputs:
    """A tapered cantilever under its own load, with a stress for each of 6 * mesh elements."""
    places = (np.arange(6 * mesh) + 0.5) / (6 * mesh)
    heights = np.interp(places, np.linspace(0, 1, DIMENSION), 0.3 + 1.7 * x)
    moments = (1 - places) + (1 - places) ** 2
    sag = (moments * (1 - places) / heights**3).mean()
    return {"f": heights.mean(), "stress": (moments / heights**2).tolist(), "sag": sag}


def decay(x: np.ndarray, mesh: int) -> Outputs:
    """The residuals of a chain of three tanks, integrated by Euler's method in 20 * mesh steps."""

    def levels(x: np.ndarray, steps: int) -> np.ndarray:
        rates, state, seen = 0.5 + 3 * x[:3], 0.5 + x[3:], []
        for _ in range(20):
            for _ in range(steps):
                flows = rates * state**1.5
                state = state + 0.1 / steps * (np.append(0, flows[:-1]) - flows)
            seen.append(state)
        return np.ravel(seen)

    return {"r": (levels(x, mesh) - levels(CENTRE, FINE)).tolist()}


@dataclass(frozen=True)
class Case:
    simulate: Callable[[np.ndarray, int], Outputs]
    objective: str = "f"
    constraints: tuple[str, ...] = ()

    def goals(self, x: np.ndarray) -> np.ndarray:
        """Return the fine cost, and then the margins of the constraints."""
        outputs = self.simulate(x, FINE)
        cost = np.square(outputs["r"]).sum() if "r" in outputs else outputs["f"]
        return np.hstack([cost, *(1 - np.array(outputs[name]) for name in self.constraints)])


CASES = {
    "bowl": Case(bowl),
    "valley": Case(valley),
    "hartmann": Case(hartmann),
    "beam": Case(beam, constraints=("stress", "sag")),
    "decay": Case(decay, "sum(r**2)"),
}


def coarse(case: Case, x: np.ndarray) -> Outputs:
    return case.simulate(x, COARSE)


def unrelated(case: Case, x: np.ndarray) -> Outputs:
    """The coarse model with its variables mirrored and in another order."""
    return case.simulate(1 - np.roll(x, 2), COARSE)


def reversed_(case: Case, x: np.ndarray) -> Outputs:
    """The coarse model with each output mirrored in its value at the middle."""
    middle, outputs = coarse(case, np.full(DIMENSION, 0.5)), coarse(case, x)
    return {k: (2 * np.array(middle[k]) - np.array(y)).tolist() for k, y in outputs.items()}


STORED = {"none": None, "coarse": coarse, "unrelated": unrelated, "reversed": reversed_}


@cache
def extent(name: str) -> tuple[float, float]:
    """Return the fine optimum, by SciPy's SLSQP from many starts, and the median cost."""
    case, points = CASES[name], np.random.default_rng(0).random((200, DIMENSION))
    limits = [{"type": "ineq", "fun": lambda x: case.goals(x)[1:]}] * bool(case.constraints)
    settings = {"method": "SLSQP", "bounds": [(0, 1)] * DIMENSION, "constraints": limits}
    found = [minimize(lambda x: case.goals(x)[0], x, tol=1e-12, **settings) for x in points[:8]]
    return min(f.fun for f in found if f.success), median(case.goals(x)[0] for x in points)


def gaps(name: str, stored: str, old: int, budget: int, seed: int) -> np.ndarray:
    """Return the gap to the fine optimum after each fine run."""
    case, before = CASES[name], STORED[stored]

    def simulate(values: dict[str, Any]) -> Outputs:
        x = np.array(values["x"])
        return before(case, x) if before and values["mesh"] == COARSE else case.simulate(x, FINE)

    with tempfile.TemporaryDirectory() as folder:
        for mesh, runs in [(COARSE, old)] * bool(before) + [(FINE, budget)]:
            result = simcouple.optimize(
                simulate,
                variables={"x": {"min": 0, "max": 1, "size": DIMENSION}},
                constants={"mesh": mesh},
                minimize=case.objective,
                constraints={name: f"{name} <= 1" for name in case.constraints},
                budget=runs,
                seed=seed,
                results=Path(folder) / "results",
            )
        costs = [result.problem.costs(e)[0] if e.feasible else np.inf for e in result.evaluations]
    best, typical = extent(name)
    return (np.minimum.accumulate(costs) - best) / abs(typical - best)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--stored", nargs="+", choices=STORED, default=list(STORED))
    parser.add_argument("--old", type=int, default=60, help="how many runs are stored")
    parser.add_argument("--runs", nargs="+", type=int, default=[15], help="when to measure")
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    print(f"| problem | fine runs | {' | '.join(args.stored)} |")
    print("|---|--:|" + "--:|" * len(args.stored))
    for name in args.problems:
        medians = [
            np.median([gaps(name, kind, args.old, max(args.runs), s) for s in range(args.seeds)], 0)
            for kind in args.stored
        ]
        for runs in args.runs:
            cells = " | ".join(f"{column[runs - 1]:.1e}" for column in medians)
            print(f"| {name} | {runs} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
