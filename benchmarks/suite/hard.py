"""Small problems that are hard for models: many valleys, and fronts that are cut or in pieces.

The synthetic ones are shifted, as in `problems.py`, and some are rotated.
"""

import numpy as np
from problems import Outputs, Problem, Vector, rotation, zdt_distance

_SHIFT = np.array([0.37, -0.52, 0.18, 0.61, -0.29, -0.44, 0.56, -0.13])  # In half widths.
_ROTATION = rotation(8)
_INNER = np.array([0.27, 0.68, 0.35, 0.79])


def _rastrigin8(x: Vector) -> Outputs:
    z = x - 5.12 * _SHIFT
    return [np.sum(z**2 + 10 * (1 - np.cos(2 * np.pi * z)))], []


def _griewank8(x: Vector) -> Outputs:
    z = _ROTATION @ (x + 100 * _SHIFT)
    return [1 + z @ z / 4000 - np.prod(np.cos(z / np.sqrt(np.arange(1, 9))))], []


def _levy(z: Vector) -> Outputs:
    w = z / 4
    middle = np.sum(w[:-1] ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2))
    last = w[-1] ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)
    return [np.sin(np.pi * w[0]) ** 2 + middle + last], []


def _levy8(x: Vector) -> Outputs:
    return _levy(x - 10 * _SHIFT[::-1])


def _levy8_rotated(x: Vector) -> Outputs:
    return _levy(_ROTATION @ (x - 10 * _SHIFT))


def _styblinski8(x: Vector) -> Outputs:
    z = np.sign(_SHIFT) * x - _SHIFT
    return [np.sum(z**4 - 16 * z**2 + 5 * z) / 2], []


def _schwefel8(x: Vector) -> Outputs:
    z = np.sign(_SHIFT) * x + 25 * _SHIFT
    return [np.sum(418.9828872724338 - z * np.sin(np.sqrt(np.abs(z))))], []


def _dtlz7(x: Vector) -> Outputs:
    """A front in four pieces (Deb, Thiele, Laumanns and Zitzler 2005)."""
    ripples = np.sum(x[:2] * (1 + np.sin(3 * np.pi * x[:2])))
    return [x[0], x[1], 3 * (1 + zdt_distance(x[2:], _INNER)) - ripples], []


def _c2_dtlz2(x: Vector) -> Outputs:
    """Only four patches of a sphere are feasible (Jain and Deb 2014)."""
    cos, sin = np.cos(np.pi / 2 * x[:2]), np.sin(np.pi / 2 * x[:2])
    f = (1 + np.sum((x[2:] - _INNER) ** 2)) * np.array([cos[0] * cos[1], cos[0] * sin[1], sin[0]])
    centres = np.vstack([np.eye(3), np.full(3, 3**-0.5)])
    return list(f), [np.sum((f - centres) ** 2, axis=1).min() - 0.4**2]


def _osy(x: Vector) -> Outputs:
    """A front along five sets of active constraints (Osyczka and Kundu 1995)."""
    a, b, c, d, e, f = x
    spread = 25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2
    linear = [2 - a - b, a + b - 6, b - a - 2, a - 3 * b - 2]
    return [-spread, x @ x], [*linear, (c - 3) ** 2 + d - 4, 4 - (e - 3) ** 2 - f]


def _tnk(x: Vector) -> Outputs:
    """A wavy constraint cuts the front into pieces (Tanaka et al. 1995)."""
    wavy = 1 + 0.1 * np.cos(16 * np.arctan2(*x)) - x @ x
    return list(x), [wavy, np.sum((x - 0.5) ** 2) - 0.5]


def _welded_beam(x: Vector) -> Outputs:
    """Cost against deflection, under shear, bending and buckling (Deb 2001)."""
    weld, length, height, width = x
    radius = np.hypot(length, weld + height) / 2
    inertia = np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twist = 6000 / (np.sqrt(2) * weld * length), 6000 * (14 + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + twist**2 + length * direct * twist / radius)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    limits = [shear - 13600, 504000 / (width * height**2) - 30000, weld - width, 6000 - buckling]
    return [cost, 2.1952 / (width * height**3)], limits


def _car_side(x: Vector) -> Outputs:
    """A car's weight against a passenger's load and a pillar's speed (Jain and Deb 2014)."""
    a, b, c, d, e, f, g = x
    weight = 1.98 + x @ [4.9, 6.67, 6.98, 4.01, 1.78, 1e-5, 2.73]
    force = 4.72 - 0.5 * d - 0.19 * b * c
    pillar, door = 10.58 - 0.674 * a * b - 0.67275 * b, 16.45 - 0.489 * c * g - 0.843 * e * f
    return [weight, force, (pillar + door) / 2], [
        0.16 - 0.3717 * b * d - 0.0092928 * c,
        -0.059 - 0.0159 * a * b - 0.06486 * a - 0.019 * b * g + 0.0144 * c * e + 0.0154464 * f,
        -0.106 + 0.00817 * e - 0.0587118 * a + 0.03099 * b * f - 0.018 * b * g + 0.030408 * c
        - 0.00364 * e * f - 0.018 * b**2,
        0.42 - 0.61 * b - 0.031296 * c - 0.031872 * g + 0.227 * b**2,
        -3.02 + 3.818 * c - 4.2 * a * b + 1.27296 * f - 2.68065 * g,
        1.86 + 2.95 * c - 5.057 * a * b - 3.795 * b - 3.4431 * g + 1.45728,
        14.36 - 9.9 * b - 4.4505 * a,
        force - 4,
        pillar - 9.9,
        door - 15.7,
    ]  # fmt: skip


def _valleys(function, half_width: float, budget: int, best_known: float = 0.0) -> Problem:
    box = (-half_width,) * 8, (half_width,) * 8, (False,) * 8
    return Problem(function.__name__[1:], function, *box, budget, best_known)


def _front(function, lower, upper, budget: int, best_known: float, ideal, reference) -> Problem:
    objectives, constraints = function(np.array(upper, dtype=float))
    box, sizes = (lower, upper, (False,) * len(lower)), (len(objectives), len(constraints))
    name = function.__name__[1:]
    return Problem(name, function, *box, budget, best_known, *sizes, ideal, reference)


# A front's figures are from thousands of points on it, in closed form or by epsilon constraints.
# fmt: off
HARD = {problem.name: problem for problem in (
    _valleys(_rastrigin8, 5.12, 300),
    _valleys(_griewank8, 100, 200),
    _valleys(_levy8, 10, 200),
    _valleys(_levy8_rotated, 10, 250),
    _valleys(_styblinski8, 5, 200, best_known=8 * -39.16616570377141),
    _valleys(_schwefel8, 500, 300),
    _front(_dtlz7, (0,) * 6, (1,) * 6, 200, 0.4503, (0, 0, 2.614), (0.946, 0.946, 6.3386)),
    _front(_c2_dtlz2, (0,) * 6, (1,) * 6, 200, 0.5454, (0, 0, 0), (1.1, 1.1, 1.1)),
    _front(_osy, (0, 0, 1, 0, 1, 0), (10, 10, 5, 6, 5, 10), 200,
           0.8000, (-274.0, 4.0), (-18.8, 83.2)),
    _front(_tnk, (0, 0), (np.pi, np.pi), 150, 0.4287, (0.041787, 0.041787), (1.138, 1.138)),
    _front(_welded_beam, (0.125, 0.1, 0.1, 0.125), (5, 10, 10, 5), 150,
           0.9449, (2.381, 0.00043904), (39.825, 0.017291)),
    _front(_car_side, (0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4),
           (1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2),
           150, 0.6488, (23.586, 3.5852, 10.611), (44.686, 4.0415, 12.712)),
)}
# fmt: on
