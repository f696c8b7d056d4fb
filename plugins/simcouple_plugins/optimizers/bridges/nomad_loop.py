"""NOMAD's side of its bridge, which runs in a process of its own."""

from typing import Any

import numpy as np
import PyNomad

from simcouple.search import Floats
from simcouple_plugins.optimizers.bridges.own_loop import Evaluate, SolverSetup

_METHODS = {
    "mads": [],
    "poll": ["QUAD_MODEL_SEARCH no", "NM_SEARCH no", "DIRECTION_TYPE ORTHO N+1 NEG"],
    "vns": ["VNS_MADS_SEARCH yes"],
    "coordinate": ["CS_OPTIMIZATION yes"],
    "dmulti-mads": ["DMULTIMADS_OPTIMIZATION yes", "DIRECTION_TYPE ORTHO N+1 NEG"],
}
_SEEDS = 10_000  # NOMAD seeds its generator by drawing that many numbers.
_FINEST_FRAME = 1e-7


def search(setup: SolverSetup, evaluate: Evaluate) -> None:
    """Minimize from the setup's starts, and then again and again from random ones."""
    starts = setup.starts
    while _minimize(setup, evaluate, starts):
        starts = setup.rng.random(starts[:1].shape)


def _minimize(setup: SolverSetup, evaluate: Evaluate, starts: Floats) -> bool:
    """Run NOMAD once, and tell whether it asked for anything, as it does unless it refuses."""
    asked = False

    def simulate(trials: list[Any]) -> list[bool]:
        nonlocal asked
        asked = True
        coordinates = np.array([[x.get_coord(i) for i in range(x.size())] for x in trials])
        answers = evaluate(setup.lattice.points(coordinates))
        for trial, row in zip(trials, np.hstack([answers.costs, answers.constraints]), strict=True):
            trial.setBBO(_numbers(row).encode())
        return [not failed for failed in answers.failed]

    def blackbox(given: Any) -> bool | list[bool]:
        if isinstance(given, PyNomad.PyNomadEvalPoint):
            return simulate([given])[0]
        return simulate([given.get_x(index) for index in range(given.size())])

    upper, origins = setup.lattice.upper, setup.lattice.coordinates(starts)
    lines = [f"X0 {index} ( {_numbers(origin)} )" for index, origin in enumerate(origins)]
    PyNomad.optimize(blackbox, [], [0.0] * len(upper), upper.tolist(), _parameters(setup) + lines)
    return asked


def _parameters(setup: SolverSetup) -> list[str]:
    whole, block = setup.lattice.whole, setup.settings["block"]
    ours = [
        f"DIMENSION {len(whole)}",
        f"BB_INPUT_TYPE ( {' '.join(np.where(whole, 'I', 'R'))} )",
        f"BB_OUTPUT_TYPE {'OBJ ' * setup.objectives}{'PB ' * setup.constraints}",
        f"BB_MAX_BLOCK_SIZE {block}",
        f"MIN_FRAME_SIZE ( {_numbers(np.where(whole, 1.0, _FINEST_FRAME))} )",
        f"SEED {setup.rng.integers(_SEEDS)}",
        "DISPLAY_DEGREE 0",
        *_METHODS[setup.method],
    ]
    if block > 1 and setup.method in ("mads", "poll"):
        ours.append("MEGA_SEARCH_POLL yes")  # Else its searches ask for one point at a time.
    theirs = setup.settings["parameters"]
    replaced = {word.upper() for line in theirs for word in line.split()[:1]}
    return [line for line in ours if line.split()[0] not in replaced] + list(theirs)


def _numbers(row: Floats) -> str:
    return " ".join(map(repr, row.tolist()))
