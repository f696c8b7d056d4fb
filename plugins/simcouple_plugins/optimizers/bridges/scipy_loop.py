"""SciPy's side of its bridge, which runs in a process of its own."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from simcouple.search import Floats
from simcouple_plugins.optimizers.bridges.own_loop import Evaluate, SolverSetup

Values = Callable[[Floats], Floats]
"""Gives a row for each of one or more points: its cost, and then its constraints."""

_RADIUS = 0.25  # Of the first steps, in the unit cube.
_DIFFERENCE = 1e-3  # Long enough to show in the few digits that simulators print.
_ENOUGH = 10**6  # The budget ends a search, where SciPy's own limits would be too low.


def search(setup: SolverSetup, evaluate: Evaluate) -> None:
    """Minimize from the setup's starts, and then again and again from random ones."""
    warnings.simplefilter("ignore")
    warnings.filterwarnings("error", message="Unknown solver options")

    def values(points: Floats) -> Floats:
        answers = evaluate(np.atleast_2d(points))
        return np.hstack([answers.costs, answers.constraints])

    starts = setup.starts
    while True:
        _minimize(setup, values, starts)
        starts = setup.rng.random(starts.shape)


def _minimize(setup: SolverSetup, values: Values, starts: Floats) -> None:
    """Call SciPy once."""
    start = starts[0]

    def cost(x: Floats) -> float:
        return float(values(x)[0, 0])

    match setup.method:
        case "differential-evolution":
            _differential_evolution(setup, values, starts)
        case "dual-annealing":
            settings = {"x0": start, "rng": setup.rng, **setup.settings}
            optimize.dual_annealing(cost, _cube(start), **settings)
        case "direct":
            settings = {"maxfun": _ENOUGH // 10, "vol_tol": 0.0, **setup.settings}
            optimize.direct(cost, _cube(start), **settings)
        case "slsqp":
            _slsqp(setup, values, start)
        case _:
            optimize.minimize(
                cost,
                start,
                method=setup.method,
                bounds=_cube(start),
                constraints=_constraints(setup, lambda x: values(x)[0, 1:]),
                options={**_first_steps(setup, start), **setup.settings},
            )


def _first_steps(setup: SolverSetup, start: Floats) -> dict[str, Any]:
    """Return options for steps that suit the unit cube, and reach past an integer's cell."""
    last = min(max(0.25 / setup.lattice.counts.max(), 1e-6), _RADIUS)
    steps = np.diag(_inwards(start, np.maximum(_RADIUS, 1 / setup.lattice.counts)))
    options: dict[str, dict[str, Any]] = {
        "cobyqa": {"initial_tr_radius": _RADIUS, "final_tr_radius": last},
        "cobyla": {"rhobeg": _RADIUS, "tol": last, "maxiter": _ENOUGH},
        "nelder-mead": {"initial_simplex": np.vstack([start, start + steps])},
    }
    return options.get(setup.method, {})


def _differential_evolution(setup: SolverSetup, values: Values, starts: Floats) -> None:
    """Run it vectorized, so that it asks for whole generations, as columns."""

    def excesses(x: Floats) -> Floats:
        return values(x.T)[:, 1:].T if x.ndim > 1 else values(x)[0, 1:]

    values(starts)
    optimize.differential_evolution(
        lambda x: values(x.T)[:, 0] if x.size else np.empty(0),
        _cube(starts[0]),
        constraints=_constraints(setup, excesses),
        init=starts,
        rng=setup.rng,
        vectorized=True,
        updating="deferred",
        **{"polish": False, "tol": 1e-8, **setup.settings},
    )


def _slsqp(setup: SolverSetup, values: Values, start: Floats) -> None:
    """Run it on values of about 1, with each gradient's points in one batch."""

    def slopes(x: Floats) -> Floats:
        steps = _inwards(x, np.maximum(_DIFFERENCE, 1 / setup.lattice.counts))
        rows = values(np.vstack([x, x + np.diag(steps)]))
        return np.asarray((rows[1:] - rows[0]).T / steps)

    scales = np.linalg.norm(slopes(start), axis=1)
    scales[scales == 0] = 1.0
    optimize.minimize(
        lambda x: values(x)[0, 0] / scales[0],
        start,
        method="slsqp",
        jac=lambda x: slopes(x)[0] / scales[0],
        bounds=_cube(start),
        constraints=_constraints(
            setup,
            lambda x: values(x)[0, 1:] / scales[1:],
            jac=lambda x: slopes(x)[1:] / scales[1:, None],
        ),
        options=dict(setup.settings),
    )


def _constraints(setup: SolverSetup, excesses: Any, **more: Any) -> list[Any]:
    limit = optimize.NonlinearConstraint(excesses, -np.inf, 0.0, **more)
    return [limit] if setup.constraints else []


def _cube(point: Floats) -> optimize.Bounds:
    return optimize.Bounds(np.zeros_like(point), np.ones_like(point))


def _inwards(point: Floats, lengths: Floats) -> Floats:
    return np.where(point + lengths < 1, lengths, -lengths)
