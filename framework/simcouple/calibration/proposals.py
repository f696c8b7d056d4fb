"""Metropolis-Hastings proposals that stay efficient with many parameters and in curved valleys."""

from functools import partial

import emcee
import numpy as np

from simcouple.search.space import Floats

_SHORTEST_STEP = 0.08
_SPARSE_DIMENSION = 8  # From here on, the walkers are too sparse for a density estimate.
_T_FREEDOM = 3  # The degrees of freedom of the proposals' Student's t.
_CURVED_AXES = 5  # The map follows a valley's bend along this many of its longest axes.


class Whitening:
    """Maps a normal distribution to the standard one, whose first axis is its longest."""

    def __init__(self, mean: Floats, covariance: Floats) -> None:
        sizes, axes = np.linalg.eigh(covariance)
        spreads = np.sqrt(sizes.clip(min=1e-15 * sizes.max() + 1e-30))
        self._mean, self._axes, self._spreads = mean, axes[:, ::-1], spreads[::-1]

    def forward(self, points: Floats) -> Floats:
        """Return the points in standard coordinates."""
        return np.asarray((points - self._mean) @ self._axes / self._spreads)

    def backward(self, standard: Floats) -> Floats:
        """Undo `forward`."""
        return np.asarray(self._mean + standard * self._spreads @ self._axes.T)


class TransportMap:
    """Maps a sample to nearly the standard normal, by taking a quadratic bend out of each axis.

    This is a triangular map as in Parno and Marzouk (2018), "Transport Map Accelerated Markov Chain
    Monte Carlo". It changes all volumes alike, so it adds nothing to a Hastings ratio.
    """

    def __init__(self, sample: Floats) -> None:
        self._outer = _whitening(sample)
        curved = self._outer.forward(sample)
        last = min(_CURVED_AXES, sample.shape[1] - 1)
        self._blocks = [slice(at, at + 1 if at < last else None) for at in range(1, last + 1)]
        self._bends = [
            np.linalg.lstsq(_quadratic(curved[:, : block.start]), curved[:, block], rcond=None)[0]
            for block in self._blocks
        ]
        self._inner = _whitening(self._straightened(curved))

    def forward(self, points: Floats) -> Floats:
        """Return the points in standard coordinates."""
        return self._inner.forward(self._straightened(self._outer.forward(points)))

    def backward(self, standard: Floats) -> Floats:
        """Undo `forward`."""
        curved = self._inner.backward(standard)
        for block, bend in zip(self._blocks, self._bends, strict=True):
            curved[:, block] += _quadratic(curved[:, : block.start]) @ bend
        return self._outer.backward(curved)

    def _straightened(self, curved: Floats) -> Floats:
        straight = curved.copy()
        for block, bend in zip(self._blocks, self._bends, strict=True):
            straight[:, block] -= _quadratic(curved[:, : block.start]) @ bend
        return straight


def moves(
    fitted: Whitening | TransportMap, linearized: Whitening, dimension: int
) -> list[tuple[object, float]]:
    """Return emcee's moves with their weights, given two guesses at the posterior."""
    return [
        (emcee.moves.MHMove(partial(_crank_nicolson, fitted)), 0.65),
        (emcee.moves.MHMove(partial(_crank_nicolson, linearized)), 0.15),
        (emcee.moves.DEMove(), 0.1),
        (emcee.moves.DEMove(gamma0=1.0), 0.1),  # From one valley to another.
        (_DensityMove(dimension), float(dimension < _SPARSE_DIMENSION)),
    ]


class _DensityMove(emcee.moves.KDEMove):  # type: ignore[misc]
    """Proposes points from a kernel density estimate of the other walkers."""

    def __init__(self, dimension: int) -> None:
        # Scott's rule suits a single hump. It would blur a thin, curved valley.
        super().__init__(
            bw_method=lambda kde: kde.scotts_factor() * (dimension + 1) / _SPARSE_DIMENSION
        )

    def get_proposal(
        self, walkers: Floats, others: list[Floats], random: np.random.RandomState
    ) -> tuple[Floats, Floats]:
        try:
            return super().get_proposal(walkers, others, random)  # type: ignore[no-any-return]
        except np.linalg.LinAlgError:  # The others lie in a plane, and have no density.
            return walkers, np.zeros(len(walkers))


def _crank_nicolson(
    guess: Whitening | TransportMap, points: Floats, random: np.random.RandomState
) -> tuple[Floats, Floats]:
    """Return steps that the guess would always accept, and the logarithms of their Hastings ratios.

    The guess is given the tails of Student's t, lest a walker stick in a tail of the posterior. See
    Cotter, Roberts, Stuart and White (2013), "MCMC Methods for Functions", and Kamatani (2018),
    "Efficient Strategy for the Markov Chain Monte Carlo in High-Dimension with Heavy-Tailed Target
    Probability Distribution".
    """
    sizes = np.minimum(2 * _SHORTEST_STEP ** random.rand(len(points), 1), 1)
    old, freedom = guess.forward(points), _T_FREEDOM + points.shape[1]
    before = _T_FREEDOM + (old**2).sum(axis=1)
    scales = np.sqrt(before / random.chisquare(freedom, len(old)))[:, np.newaxis]
    new = np.sqrt(1 - sizes**2) * old + sizes * scales * random.randn(*old.shape)
    return guess.backward(new), freedom / 2 * np.log((_T_FREEDOM + (new**2).sum(axis=1)) / before)


def _whitening(sample: Floats) -> Whitening:
    return Whitening(sample.mean(axis=0), np.atleast_2d(np.cov(sample.T)))


def _quadratic(points: Floats) -> Floats:
    linear = np.column_stack([np.ones(len(points)), points])
    first, second = np.triu_indices(linear.shape[1])
    return np.asarray(linear[:, first] * linear[:, second])
