"""SciPy's side of its bridge, which runs in a process of its own."""

import warnings
from typing import Any

import numpy as np
from scipy import optimize

from simcouple.search import Floats
from simcouple_plugins.optimizers.bridges.own_loop import Evaluate, SolverSetup

_RADIUS = 0.25  # Of the first steps, in the unit cube.
_DIFFERENCE = 1e-3  # Long enough to show in the few digits that simulators print.
_ENOUGH = 10**6  # The budget ends a search, where SciPy's own limits would be too low.


def search(setup: SolverSetup, evaluate: Evaluate) -> None:
    """Minimize from the setup's starts, and then again and again from random ones."""
    warnings.simplefilter("ignore")
    warnings.filterwarnings("error", message="Unknown solver options")
    starts = setup.starts
    while True:
        _Minimization(setup, evaluate, starts).run()
        starts = setup.rng.random(starts.shape)


class _Minimization:
    """One call of SciPy."""

    def __init__(self, setup: SolverSetup, evaluate: Evaluate, starts: Floats) -> None:
        self._setup, self._evaluate, self._starts = setup, evaluate, starts
        self._bounds = optimize.Bounds(np.zeros_like(starts[0]), np.ones_like(starts[0]))

    def run(self) -> None:
        setup, start = self._setup, self._starts[0]
        match setup.method:
            case "differential-evolution":
                self._evolve()
            case "dual-annealing":
                settings = {"x0": start, "rng": setup.rng, **setup.settings}
                optimize.dual_annealing(self._cost, self._bounds, **settings)
            case "direct":
                settings = {"maxfun": _ENOUGH // 10, "vol_tol": 0.0, **setup.settings}
                optimize.direct(self._cost, self._bounds, **settings)
            case "slsqp":
                self._descend(start)
            case _:
                optimize.minimize(
                    self._cost,
                    start,
                    method=setup.method,
                    bounds=self._bounds,
                    constraints=self._limits(lambda x: self._values(x)[0, 1:]),
                    options={**self._first_steps(start), **setup.settings},
                )

    def _first_steps(self, start: Floats) -> dict[str, Any]:
        """Return options for steps that suit the unit cube, and reach past an integer's cell."""
        last = min(max(0.25 / self._setup.lattice.counts.max(), 1e-6), _RADIUS)
        steps = np.diag(_inwards(start, np.maximum(_RADIUS, 1 / self._setup.lattice.counts)))
        options: dict[str, dict[str, Any]] = {
            "cobyqa": {"initial_tr_radius": _RADIUS, "final_tr_radius": last},
            "cobyla": {"rhobeg": _RADIUS, "tol": last, "maxiter": _ENOUGH},
            "nelder-mead": {"initial_simplex": np.vstack([start, start + steps])},
        }
        return options.get(self._setup.method, {})

    def _evolve(self) -> None:
        """Run differential evolution, which then asks for whole generations, as columns."""

        def excesses(x: Floats) -> Floats:
            return self._values(x.T)[:, 1:].T if x.ndim > 1 else self._values(x)[0, 1:]

        self._values(self._starts)
        optimize.differential_evolution(
            lambda x: self._values(x.T)[:, 0] if x.size else np.empty(0),
            self._bounds,
            constraints=self._limits(excesses),
            init=self._starts,
            rng=self._setup.rng,
            vectorized=True,
            updating="deferred",
            **{"polish": False, "tol": 1e-8, **self._setup.settings},
        )

    def _descend(self, start: Floats) -> None:
        """Run SLSQP on values of about 1, with each gradient's points in one batch."""
        scales = np.linalg.norm(self._slopes(start), axis=1)
        scales[scales == 0] = 1.0
        optimize.minimize(
            lambda x: self._cost(x) / scales[0],
            start,
            method="slsqp",
            jac=lambda x: self._slopes(x)[0] / scales[0],
            bounds=self._bounds,
            constraints=self._limits(
                lambda x: self._values(x)[0, 1:] / scales[1:],
                jac=lambda x: self._slopes(x)[1:] / scales[1:, None],
            ),
            options=dict(self._setup.settings),
        )

    def _slopes(self, x: Floats) -> Floats:
        steps = _inwards(x, np.maximum(_DIFFERENCE, 1 / self._setup.lattice.counts))
        values = self._values(np.vstack([x, x + np.diag(steps)]))
        return np.asarray((values[1:] - values[0]).T / steps)

    def _limits(self, excesses: Any, **more: Any) -> list[Any]:
        limit = optimize.NonlinearConstraint(excesses, -np.inf, 0.0, **more)
        return [limit] if self._setup.constraints else []

    def _cost(self, x: Floats) -> float:
        return float(self._values(x)[0, 0])

    def _values(self, points: Floats) -> Floats:
        """Return a row for each point: its cost, and then its constraints."""
        answers = self._evaluate(np.atleast_2d(points))
        return np.hstack([answers.costs, answers.constraints])


def _inwards(point: Floats, lengths: Floats) -> Floats:
    return np.where(point + lengths < 1, lengths, -lengths)
