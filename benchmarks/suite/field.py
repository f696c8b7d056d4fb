"""Problems of the kinds that engineers bring: calibrations, and structures with many variables.

Each is a small physical model. A calibration's measurements are its own output at hidden
parameters plus fixed noise, and its residuals are in units of that noise. Each `best_known` is the
lowest that `least_squares` or SLSQP reached with no limit on runs.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from problems import Outputs, Problem, Vector
from scipy.linalg import eigh, expm
from scipy.signal import lfilter
from scipy.special import exp1


def wobble(count: int, salt: float) -> Vector:
    """Return fixed numbers that are spread evenly over (-1, 1), without a random generator."""
    return 2 * (np.sin(np.arange(1, count + 1) * 12.9898 + salt) * 43758.5453 % 1) - 1


def calibration(
    name: str,
    model: Callable[[Vector], Vector],
    bounds: list[tuple[float, float]],
    noise: float,
    budget: int,
    best_known: float,
) -> Problem:
    """Fit a model to its own noisy output, at parameters well away from the middle."""
    lower, upper = np.array(bounds, dtype=float).T
    clean = model(lower + (0.5 + 0.35 * wobble(len(bounds), len(name))) * (upper - lower))
    measured = clean + noise * np.sqrt(3) * wobble(len(clean), 0.5)

    def residuals(x: Vector) -> Vector:
        return (model(x) - measured) / noise

    def function(x: Vector) -> Outputs:
        return [float(np.sum(residuals(x) ** 2))], []

    box = tuple(lower), tuple(upper), (False,) * len(bounds)
    return Problem(name, function, *box, budget, best_known, residuals=residuals)


def conduction(conductivity: Vector) -> Vector:
    """Return the matrix of flow on a square grid whose left and right edges are held at zero."""
    n = len(conductivity)
    cell, matrix = np.arange(n * n).reshape(n, n), np.zeros((n * n, n * n))
    for a, b in ((cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:])):
        a, b = a.ravel(), b.ravel()
        matrix[a, b] = matrix[b, a] = -2 / (1 / conductivity.flat[a] + 1 / conductivity.flat[b])
    held = np.zeros((n, n))
    held[:, [0, -1]] = 2 * conductivity[:, [0, -1]]
    return matrix + np.diag(held.ravel() - matrix.sum(axis=1))


def _aquifer(x: Vector) -> Vector:
    """Heads in 50 wells under three pumping tests, from 25 zones of log conductivity."""
    sources = np.full((100, 3), 0.02)
    sources[[22, 57, 83], [0, 1, 2]] = -3
    matrix = conduction(np.kron(10 ** x.reshape(5, 5), np.ones((2, 2))))
    return np.linalg.solve(matrix, sources)[
        np.indices((10, 10)).sum(axis=0).ravel() % 2 == 0
    ].ravel()


_RAIN = 40 * np.maximum(wobble(730, 2.0) - 0.3, 0) ** 2 / 0.49
_DEMAND = 2.2 + 1.8 * np.sin(np.arange(730) * 2 * np.pi / 365)


def _catchment(x: Vector) -> Vector:
    """Two years of daily flow from a soil store with a threshold, and quick and slow reservoirs."""
    capacity, shape, wilting, quick_share, quick, slow, loss = x
    soil, runoff = 0.5 * capacity, np.empty(len(_RAIN))
    for day, (rain, demand) in enumerate(zip(_RAIN.tolist(), _DEMAND.tolist(), strict=True)):
        wet = soil / capacity
        excess = max(rain * wet**shape, soil + rain - capacity)
        soil += rain - excess
        soil, runoff[day] = max(soil - demand * min(wet / wilting, 1.0), 0.0), excess
    fast = quick_share * runoff
    for _ in range(2):
        fast = lfilter([quick], [1, quick - 1], fast)
    return fast + (1 - loss) * lfilter([10**slow], [1, 10**slow - 1], (1 - quick_share) * runoff)


def _kinetics(x: Vector) -> Vector:
    """Three of five species at 30 times, from eight first-order rates in powers of ten."""
    rates = np.zeros((5, 5))
    rates[[1, 0, 2, 3, 2, 4, 4, 3], [0, 1, 1, 1, 3, 2, 3, 0]] = 10**x
    rates -= np.diag(rates.sum(axis=0))
    return np.array([expm(rates * t)[1:4, 0] for t in np.geomspace(0.05, 30, 30)]).ravel()


def _pumping_test(x: Vector) -> Vector:
    """Drawdown in two wells at 25 times, near a partial barrier: Theis's well and its image."""
    transmissivity, storage, barrier = 10 ** x[:3]
    wells, days = np.array([[15.0], [60.0]]), np.geomspace(0.002, 10, 25)
    near, image = (
        exp1(r**2 * storage / (4 * transmissivity * days)) for r in (wells, 2 * barrier - wells)
    )
    return 800 / (4 * np.pi * transmissivity) * (near + x[3] * image).ravel()


def _building(x: Vector) -> Vector:
    """Log amplitudes of four floors of a shaken ten-storey frame, at 500 frequencies."""
    storeys, (viscous, structural) = 1e3 * x[:10], 10 ** x[10:]
    drift = np.eye(10) - np.eye(10, k=-1)
    squares, modes = np.linalg.eigh(drift.T @ (storeys[:, None] * drift))
    rates = np.linspace(1, 60, 500)[:, None]
    poles = squares * (1 + 1j * structural) - rates**2 + 1j * viscous * rates
    return np.log(np.abs((modes[0] / poles) @ modes[[0, 3, 6, 9]].T)).ravel()


def _wall(x: Vector) -> Vector:
    """A sensor in each of the eight layers of a wall that a fire heats, at 75 times."""
    conductivity, capacity = np.repeat(10 ** x[:8], 2), np.repeat(10 ** x[8:16], 2)
    drop = np.diff(np.eye(16), axis=0)
    links = 2 / (1 / conductivity[:-1] + 1 / conductivity[1:])
    matrix = drop.T @ (links[:, None] * drop)
    matrix[[0, -1], [0, -1]] += 10 ** x[16:]
    rates, modes = eigh(matrix, np.diag(capacity))
    growth = -np.expm1(-np.geomspace(0.5, 400, 75)[:, None] * rates) / rates
    return ((growth * 800 * 10 ** x[16] * modes[0]) @ modes[::2].T).ravel()


def _cantilever(x: Vector) -> Outputs:
    """A stepped beam under a tip load: stress and slenderness in each step, and the deflection."""
    width, height = x.reshape(2, -1)
    arms = np.linspace(500.0, 0.0, len(width) + 1)
    stress = 6 * 50e3 * arms[:-1] / (width * height**2)
    sag = np.sum(50e3 * -np.diff(arms**3) / (3 * 2e7 * width * height**3 / 12))
    limits = [*(stress / 14e3 - 1), *(height / (20 * width) - 1), sag / 2.5 - 1]
    return [float(np.sum(width * height) * 500 / len(width))], limits


def truss(
    nodes: Vector, bars: Vector, held: list[int], loads: Vector, sag: float
) -> Callable[[Vector], Outputs]:
    """Return the function of a plane truss's areas: its volume, and its stresses and sag."""
    spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    lengths, rows = np.linalg.norm(spans, axis=1), np.arange(len(bars))
    stretch = np.zeros((len(bars), len(nodes), 2))
    stretch[rows, bars[:, 1]] = spans / lengths[:, None]
    stretch[rows, bars[:, 0]] = -spans / lengths[:, None]
    free = np.setdiff1d(np.arange(nodes.size), held)
    stretch = stretch.reshape(len(bars), -1)[:, free]

    def function(areas: Vector) -> Outputs:
        stiffness = stretch.T @ (stretch * (2e4 * areas / lengths)[:, None])
        moves = np.linalg.solve(stiffness, loads.ravel()[free])
        stress = 2e4 * stretch @ moves / lengths
        vertical = moves[free % 2 == 1]
        return [float(areas @ lengths)], [
            *(stress / 16 - 1),
            *(-stress / 16 - 1),
            *(-vertical / sag - 1),
        ]

    return function


def braced(bays: int) -> tuple[Vector, Vector]:
    """Return the nodes and bars of a row of square bays, each with both diagonals."""
    nodes = np.array([(100.0 * i, 100.0 * j) for i in range(bays + 1) for j in (0, 1)])
    pairs = ((0, 2), (1, 3), (0, 3), (1, 2), (2, 3))
    return nodes, np.array([(2 * i + a, 2 * i + b) for i in range(bays) for a, b in pairs])


def _girder(bays: int) -> Callable[[Vector], Outputs]:
    nodes, bars = braced(bays)
    loads = np.zeros_like(nodes)
    loads[2::2, 1] = -8.0
    return truss(nodes, bars, [0, 1, 2, 3], loads, sag=5.0)


def _bridge(bays: int) -> Callable[[Vector], Outputs]:
    """A truss on three supports, whose upper chord is arched, under an uneven load."""
    nodes, bars = braced(bays)
    nodes[1::2, 1] += 60 * np.sin(np.linspace(0, np.pi, bays + 1))
    loads = np.zeros_like(nodes)
    loads[::2, 1] = -50 - 25 * wobble(bays + 1, 1.0)
    held = [0, 1, 4 * (bays // 3) + 1, 4 * bays + 1]
    return truss(nodes, np.vstack([[0, 1], bars]), held, loads, sag=1.5)


_HEAT = 1 + 4 * np.maximum(wobble(49, 3.0), 0) ** 2


def _heat_spreader(thickness: Vector) -> Outputs:
    """The metal in a plate of 49 unevenly heated tiles, none of which may get too hot."""
    temperatures = np.linalg.solve(conduction(thickness.reshape(7, 7)), _HEAT)
    return [float(thickness.sum())], list(temperatures / 4 - 1)


# fmt: off
_PROBLEMS = (
    calibration("pumping4", _pumping_test, [(1.5, 3), (-4.5, -2.5), (2, 3), (0, 1)],
                0.01, 100, 43.19625),
    calibration("kinetics8", _kinetics, [(-2, 1)] * 8, 0.003, 100, 89.75662),
    calibration("catchment7", _catchment, [(50, 500), (1, 6), (0.3, 1), (0.2, 0.9), (0.2, 0.9),
                                           (-2.5, -1), (0, 0.5)], 0.1, 100, 734.90294),
    calibration("building12", _building, [(0.7, 1.3)] * 10 + [(-0.5, 0.5), (-1.7, -0.7)],
                0.05, 150, 1983.79881),
    calibration("wall18", _wall, [(-0.3, 0.3)] * 16 + [(-0.7, 0.3)] * 2, 1.0, 200, 589.16869),
    calibration("aquifer25", _aquifer, [(-1, 1)] * 25, 0.01, 200, 128.51108),
    Problem("girder40", _girder(8), (0.5,) * 40, (50,) * 40, (False,) * 40,
            budget=300, best_known=17384.362, n_constraints=96),
    Problem("spreader49", _heat_spreader, (0.2,) * 49, (10,) * 49, (False,) * 49,
            budget=300, best_known=108.54528, n_constraints=49),
    Problem("bridge71", _bridge(14), (0.5,) * 71, (50,) * 71, (False,) * 71,
            budget=400, best_known=66631.521, n_constraints=169),
    Problem("cantilever100", _cantilever, (1,) * 50 + (5,) * 50, (10,) * 50 + (100,) * 50,
            (False,) * 100, budget=500, best_known=63704.473, n_constraints=101),
)
# fmt: on
FIELD = {problem.name: problem for problem in _PROBLEMS}
