"""Logarithms that make skewed outputs easier to model.

See Snelson, Rasmussen and Ghahramani (2004), "Warped Gaussian Processes". A warp here is named by
its pole, a number beyond all the values: it takes the logarithm of their distance from that pole.
An infinite pole leaves the values as they are.
"""

from dataclasses import dataclass

import numpy as np

from simcouple.search import Floats

_GRID = np.linspace(0, 1, 6)[:, None]
_NUDGES = np.exp([-0.5, -0.1, -0.01, 0.01, 0.1, 0.5])[:, None]
_USUAL = np.array([np.inf, 0.0, -1.0, 1.0])[:, None]  # A ratio less one has its pole at -1.
_PER_POLE = 2.0  # What any other pole must add to the log-likelihood, having been fitted.
_TIE = 1e-10
_CLEARANCE = 4.0  # In widths of the quarter of the values that is nearest to the pole.
_HIGHEST_POWER = 100.0


@dataclass(frozen=True)
class Warp:
    """A pole for each column, and whether its values lie above it (1) or below it (-1)."""

    poles: Floats
    sides: Floats

    def undo(self, warped: Floats) -> Floats:
        """Return the values that warped ones stand for."""
        finite = np.isfinite(self.poles)
        if not finite.any():
            return warped
        gaps = np.exp(np.minimum(self.sides * warped, _HIGHEST_POWER))
        return np.where(finite, self.poles + self.sides * gaps, warped)


def likeliest(values: Floats, whitener: Floats, poles: Floats) -> tuple[Warp, Floats, Floats]:
    """Warp each column about the likeliest of its poles, under the covariance that is whitened.

    Return the warp, the warped columns, and minus the log-likelihood of each, up to a constant.
    """
    (count, width), columns = values.shape, np.arange(values.shape[1])
    low, high, below, above = _ends(values)
    valid = np.maximum(low - poles, poles - high) > _TIE * (high - low)
    poles = np.where(valid, poles, np.inf)[valid.any(axis=1)]
    finite, sides = np.isfinite(poles), np.sign(values[0] - poles)
    gaps = np.abs(np.where(finite, values[:, None] - poles, 1.0))
    logs = np.log(gaps)
    warped = np.where(finite, sides * logs, values[:, None])
    whitened = whitener @ (warped - warped.mean(axis=0)).reshape(count, -1)
    # A search crowds its values near their extreme. Spreading those earns a warp no credit, or
    # the likeliest would dig a pit at the best point, from which no step looks promising. A usual
    # pole is exempt among many columns, where it stands for a power law and not for an optimum.
    unusual = (poles != _USUAL[:, None]).all(axis=0)
    floors = _CLEARANCE * np.where(poles < low, below, above) * (unusual | (width == 1))
    stretch = np.maximum(logs, np.log(floors + 1e-300)).sum(axis=0) * finite
    variances = (whitened * whitened).mean(axis=0).reshape(-1, width)
    misfits = count / 2 * np.log(variances + 1e-300) + stretch + _PER_POLE * unusual
    best = misfits.argmin(axis=0), columns
    return Warp(poles[best], sides[best]), warped[:, *best], misfits[best]


def usual_poles(last: Floats) -> Floats:
    """Return rows of poles for a quick choice: the usual ones, and the last."""
    return np.vstack([np.broadcast_to(_USUAL, (len(_USUAL), len(last))), last])


def candidate_poles(values: Floats, last: Floats) -> Floats:
    """Return rows of poles: the usual ones, a grid on either side, and some near the last."""
    low, high, below, above = _ends(values)
    found = [usual_poles(last)]
    near = np.full((len(_NUDGES), len(low)), np.inf)
    for edge, width, side in (low, below, -1), (high, above, 1):
        least, most = 0.1 * width + 1e-300, 3 * (high - low) + 1e-300
        found.append(edge + side * least * (most / least) ** _GRID)
        gaps = side * (last - edge) * _NUDGES
        near = np.where((gaps > least) & (gaps < 30 * most), edge + side * gaps, near)
    return np.vstack([*found, near])


def _ends(values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return each column's ends, and the width of the quarter of its distinct values at each."""
    ordered, columns = np.sort(values, axis=0), np.arange(values.shape[1])
    low, high = ordered[0], ordered[-1]
    ranks = (np.diff(ordered, axis=0, prepend=ordered[:1]) > _TIE * (high - low)).cumsum(axis=0)
    quarter = np.maximum((ranks[-1] + 1) // 4, 1)
    inner = (
        ordered[(ranks >= rank).argmax(axis=0), columns] for rank in (quarter, ranks[-1] - quarter)
    )
    return low, high, next(inner) - low, high - next(inner)
