"""Other people's optimizers, each spending one problem's budget through a `Meter`.

A peer that returns early is started again with another seed. Each keeps its own defaults, except
where a comment says otherwise.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from problems import Problem, Vector

Meter = Callable[[Vector], tuple[Vector, Vector]]
PENALTY = 1e3


def _box(problem: Problem) -> tuple[Vector, Vector]:
    return np.array(problem.lower, dtype=float), np.array(problem.upper, dtype=float)


def _unit(problem: Problem, meter: Meter) -> Meter:
    low, high = _box(problem)
    return lambda u: meter(low + np.asarray(u) * (high - low))


def _penalised(meter: Meter) -> Callable[[Vector], float]:
    def value(x: Vector) -> float:
        f, g = meter(x)
        return float(f[0] + PENALTY * np.maximum(g, 0).sum())

    return value


def _random(problem: Problem, meter: Meter, seed: int) -> None:
    _unit(problem, meter)(np.random.default_rng(seed).random(problem.n_variables))


def _scipy_de(problem: Problem, meter: Meter, seed: int) -> None:
    from scipy.optimize import NonlinearConstraint, differential_evolution

    limits = NonlinearConstraint(lambda x: meter(x)[1], -np.inf, 0)
    differential_evolution(
        lambda x: meter(x)[0][0],
        list(zip(problem.lower, problem.upper, strict=True)),
        constraints=limits if problem.n_constraints else (),
        integrality=problem.integer,
        popsize=3,  # The default's first generation alone would take most budgets.
        polish=False,
        rng=seed,
    )


def _cobyqa(problem: Problem, meter: Meter, seed: int) -> None:
    from scipy.optimize import NonlinearConstraint, minimize

    unit = _unit(problem, meter)
    limits = NonlinearConstraint(lambda u: unit(u)[1], -np.inf, 0)
    minimize(
        lambda u: unit(u)[0][0],
        np.random.default_rng(seed).random(problem.n_variables),
        method="COBYQA",
        bounds=[(0, 1)] * problem.n_variables,
        constraints=limits if problem.n_constraints else (),
        options={"initial_tr_radius": 0.25},
    )


def _start(problem: Problem, seed: int) -> Vector:
    """Near the middle of the box, where a user would start a local method."""
    return np.random.default_rng(seed).uniform(0.4, 0.6, problem.n_variables)


def _slsqp(problem: Problem, meter: Meter, seed: int) -> None:
    from scipy.optimize import minimize

    unit, start = _unit(problem, meter), _start(problem, seed)
    scale = abs(unit(start)[0][0]) or 1.0
    minimize(
        lambda u: unit(u)[0][0] / scale,
        start,
        method="SLSQP",
        bounds=[(0, 1)] * problem.n_variables,
        constraints={"type": "ineq", "fun": lambda u: -unit(u)[1]} if problem.n_constraints else (),
        options={"ftol": 1e-10},
    )


def _residuals(problem: Problem, meter: Meter) -> Callable[[Vector], Vector]:
    low, high = _box(problem)

    def residuals(u: Vector) -> Vector:
        meter(x := low + u * (high - low))
        return problem.residuals(x)

    return residuals


def _least_squares(problem: Problem, meter: Meter, seed: int) -> None:
    from scipy.optimize import least_squares

    least_squares(_residuals(problem, meter), _start(problem, seed), bounds=(0, 1))


def _dfols(problem: Problem, meter: Meter, seed: int) -> None:
    import dfols

    box = np.zeros(problem.n_variables), np.ones(problem.n_variables)
    start = _start(problem, seed)
    dfols.solve(_residuals(problem, meter), start, bounds=box, maxfun=problem.budget)


def _pymoo(problem: Problem, meter: Meter, seed: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Metered(ElementwiseProblem):
        def _evaluate(self, x: Vector, out: dict[str, Vector]) -> None:
            out["F"], out["G"] = meter(x)

    low, high = _box(problem)
    sizes = {"n_obj": problem.n_objectives, "n_ieq_constr": problem.n_constraints}
    method = GA if problem.n_objectives == 1 else NSGA2
    minimize(Metered(n_var=len(low), xl=low, xu=high, **sizes), method(pop_size=20), seed=seed)


def _lq_cma(problem: Problem, meter: Meter, seed: int) -> None:
    import cma

    start = np.random.default_rng(seed).uniform(0.2, 0.8, problem.n_variables)
    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9}
    cma.fmin_lq_surr2(_penalised(_unit(problem, meter)), start, 0.25, options)


def _dycors(problem: Problem, meter: Meter, seed: int) -> None:
    from poap.controller import SerialController
    from pySOT.experimental_design import SymmetricLatinHypercube
    from pySOT.optimization_problems import OptimizationProblem
    from pySOT.strategy import DYCORSStrategy
    from pySOT.surrogate import RBFInterpolant

    class Box(OptimizationProblem):
        eval = staticmethod(_penalised(meter))

    np.random.seed(seed)
    box, n = Box(), problem.n_variables
    box.dim, (box.lb, box.ub) = n, _box(problem)
    box.int_var = np.flatnonzero(problem.integer)
    box.cont_var = np.flatnonzero(np.logical_not(problem.integer))
    design, model = SymmetricLatinHypercube(n, 2 * n + 2), RBFInterpolant(n, box.lb, box.ub)
    controller = SerialController(box.eval)
    controller.strategy = DYCORSStrategy(problem.budget, box, design, model)
    controller.run()


def _optuna(sampler: str, problem: Problem, meter: Meter, seed: int) -> None:
    import optuna

    def objective(trial: optuna.Trial) -> list[float]:
        ranges = enumerate(zip(problem.lower, problem.upper, problem.integer, strict=True))
        x = [
            (trial.suggest_int if whole else trial.suggest_float)(f"x{i}", low, high)
            for i, (low, high, whole) in ranges
        ]
        f, g = meter(np.array(x, dtype=float))
        for i, value in enumerate(g):
            trial.set_constraint(f"g{i}", float(value))
        return f.tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    options = {"deterministic_objective": True} if sampler == "GPSampler" else {}
    optuna.create_study(
        directions=["minimize"] * problem.n_objectives,
        sampler=getattr(optuna.samplers, sampler)(seed=seed, **options),
    ).optimize(objective)


def _nomad(problem: Problem, meter: Meter, seed: int) -> None:
    import PyNomad

    def blackbox(point: PyNomad.PyNomadEvalPoint) -> int:
        f, g = meter(np.array([point.get_coord(i) for i in range(point.size())]))
        point.setBBO(" ".join(f"{value:.17g}" for value in (*f, *g)).encode())
        return 1

    low, high = _box(problem)
    start = np.random.default_rng(seed).uniform(low, high)
    start = np.where(problem.integer, start.round(), start)
    settings = [
        "BB_OUTPUT_TYPE" + " OBJ" * problem.n_objectives + " PB" * problem.n_constraints,
        f"BB_INPUT_TYPE ( {' '.join('I' if whole else 'R' for whole in problem.integer)} )",
        f"MAX_BB_EVAL {problem.budget}",
        f"SEED {seed + 1}",
        "DISPLAY_DEGREE 0",
    ]
    if problem.n_objectives > 1:
        settings += ["DMULTIMADS_OPTIMIZATION yes", "DIRECTION_TYPE ORTHO 2N"]
    PyNomad.optimize(blackbox, start.tolist(), low.tolist(), high.tolist(), settings)


def _egobox(problem: Problem, meter: Meter, seed: int) -> None:
    import egobox

    specs = [
        egobox.XSpec(egobox.XType.INT if whole else egobox.XType.FLOAT, [low, high])
        for low, high, whole in zip(problem.lower, problem.upper, problem.integer, strict=True)
    ]
    limits = [egobox.CstrSpec.leq(0, tol=1e-6)] * problem.n_constraints or None
    method = partial(egobox.Belfegor, n_obj=problem.n_objectives)
    if problem.n_objectives == 1:
        method = egobox.Egor
    method(specs, cstr_specs=limits, seed=seed).minimize(
        lambda points: np.array([np.concatenate(meter(x)) for x in points]),
        max_iters=problem.budget,
    )


@dataclass(frozen=True)
class Peer:
    """An optimizer, the distribution that it comes from, and the problems that it can take."""

    spend: Callable[[Problem, Meter, int], None]
    distribution: str
    several_objectives: bool = True
    integers: bool = True
    needs_residuals: bool = False

    def takes(self, problem: Problem) -> bool:
        if self.needs_residuals:
            return problem.residuals is not None
        objectives = self.several_objectives or problem.n_objectives == 1
        return objectives and (self.integers or not any(problem.integer))


PEERS = {
    "random": Peer(_random, "numpy"),
    "scipy_de": Peer(_scipy_de, "scipy", several_objectives=False),
    "cobyqa": Peer(_cobyqa, "scipy", several_objectives=False, integers=False),
    "slsqp": Peer(_slsqp, "scipy", several_objectives=False, integers=False),
    "least_squares": Peer(_least_squares, "scipy", needs_residuals=True),
    "dfols": Peer(_dfols, "DFO-LS", needs_residuals=True),
    "pymoo": Peer(_pymoo, "pymoo"),
    "lq_cma": Peer(_lq_cma, "cma", several_objectives=False),
    "dycors": Peer(_dycors, "pySOT", several_objectives=False),
    "nomad": Peer(_nomad, "PyNomadBBO"),
    "optuna_tpe": Peer(partial(_optuna, "TPESampler"), "optuna"),
    "optuna_gp": Peer(partial(_optuna, "GPSampler"), "optuna"),
    "egobox": Peer(_egobox, "egobox"),
}
