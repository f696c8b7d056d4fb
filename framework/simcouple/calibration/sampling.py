"""Samples a posterior with emcee (Foreman-Mackey, Hogg, Lang and Goodman 2013)."""

from dataclasses import dataclass

import emcee
import numpy as np

from simcouple.calibration.inverse import InverseProblem
from simcouple.search.space import Floats

_REALIZATIONS = 30
_WALKERS = (128, 4)  # At least so many, and so many for each parameter.
_FIRST_STEPS = 100
_MOST_STEPS = 3200
_MOST_WORK = 4e9  # Predicted values in all, which takes some minutes.
_ENOUGH = 1500  # Independent samples. The ends of a normal interval then err by 2% of its width.
_SETTLED = 4  # A chain has forgotten its start after so many times its autocorrelation.
_SIZE, _MOST_VALUES = 4000, 20_000_000
_SHORTEST_STEP = 0.03
_FEW = 8  # From so many parameters on, the walkers are too sparse to show their density.
_ERROR_DRAWS = 40


@dataclass(frozen=True)
class Sample:
    """Points of the posterior, in random order."""

    points: Floats
    effective: float
    """How many independent ones they are worth."""
    error: float
    """The models' error, as a share of the spread of the parameter that it moves most."""


def sample(inverse: InverseProblem, rng: np.random.Generator) -> Sample:
    """Sample on the models, and then widen the sample by what their errors could change."""
    chain, effective = _chain(inverse, rng)
    size = int(np.clip(_MOST_VALUES // len(inverse.likelihood.measured), 200, _SIZE))
    points = rng.permutation(chain)[:size]
    gain = inverse.covariance() @ inverse.jacobian.T  # How a fit answers a change in the data.
    blocks = np.array_split(points, _ERROR_DRAWS)
    shifts = np.vstack([inverse.errors(block, rng, inverse.emulator) @ gain.T for block in blocks])
    error = np.sqrt(np.mean(shifts**2, axis=0)) / (points.std(axis=0) + 1e-12)
    points = _moved(inverse, points, -shifts)
    return Sample(rng.permutation(points), min(effective, len(points)), float(error.max()))


def _chain(inverse: InverseProblem, rng: np.random.Generator) -> tuple[Floats, float]:
    """Double the chain's length until its second half is a good sample, and return that half."""
    dimension = inverse.dimension
    walkers = max(_WALKERS[0], _WALKERS[1] * dimension)
    moves = [
        (emcee.moves.MHMove(CrankNicolson(inverse.mode, inverse.covariance())), 0.55),
        (emcee.moves.DEMove(), 0.35),
        (emcee.moves.DEMove(gamma0=1.0), 0.1),  # From one valley to another.
        (DensityMove(dimension), float(dimension < _FEW)),  # Along a curved one.
    ]
    sampler = emcee.EnsembleSampler(
        walkers, dimension, inverse.log_posterior, moves=moves, vectorize=True
    )
    seed = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(_starts(inverse, walkers, rng), random_state=seed)
    most = min(_MOST_STEPS, _MOST_WORK / walkers / len(inverse.likelihood.measured))
    while True:
        steps = max(sampler.iteration, _FIRST_STEPS)
        state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
        chain = sampler.get_chain(discard=sampler.iteration // 2)
        time = _autocorrelation_time(chain)
        effective = walkers * len(chain) / time
        settled = effective >= _ENOUGH and len(chain) >= _SETTLED * time
        if settled or 2 * sampler.iteration > most:
            return chain.reshape(-1, dimension), effective if settled else effective / _SETTLED


def _starts(inverse: InverseProblem, walkers: int, rng: np.random.Generator) -> Floats:
    starts = np.resize(inverse.realizations(_REALIZATIONS, rng), (walkers, inverse.dimension))
    apart = 0.05 * rng.standard_normal(starts.shape) @ _root(inverse.covariance()).T
    return _moved(inverse, starts, apart)


def _moved(inverse: InverseProblem, points: Floats, steps: Floats) -> Floats:
    """Take each step that the prior allows, once it is mirrored at the bounds."""
    moved = 1 - np.abs((points + steps) % 2 - 1)
    return np.where(inverse.allows(moved)[:, np.newaxis], moved, points)


def _autocorrelation_time(chain: Floats) -> float:
    """Return the slowest parameter's, from how far the walkers' means differ (batch means)."""
    between, within = chain.mean(axis=0).var(axis=0), chain.var(axis=(0, 1)) + 1e-300
    return max(len(chain) * float((between / within).max()), 1.0)


class CrankNicolson:
    """Proposes steps that a normal distribution would always accept, in any number of dimensions.

    See Cotter, Roberts, Stuart and White (2013), "MCMC Methods for Functions".
    """

    def __init__(self, mean: Floats, covariance: Floats) -> None:
        self._mean, self._root = mean, _root(covariance)
        self._whitener = np.linalg.inv(self._root)

    def __call__(self, points: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        """Return the proposals, and the logarithm of each one's Hastings ratio."""
        sizes = np.minimum(2 * _SHORTEST_STEP ** random.rand(len(points), 1), 1)
        old = (points - self._mean) @ self._whitener.T
        new = np.sqrt(1 - sizes**2) * old + sizes * random.randn(*old.shape)
        return self._mean + new @ self._root.T, (new**2 - old**2).sum(axis=1) / 2


class DensityMove(emcee.moves.KDEMove):  # type: ignore[misc]
    """Proposes points from a kernel density estimate of the other walkers."""

    def __init__(self, dimension: int) -> None:
        # Scott's rule suits a single hump. It would blur a thin, curved valley.
        super().__init__(bw_method=lambda kde: kde.scotts_factor() * (dimension + 1) / _FEW)

    def get_proposal(
        self, walkers: Floats, others: list[Floats], random: np.random.RandomState
    ) -> tuple[Floats, Floats]:
        """Return the proposals, and the logarithm of each one's Hastings ratio."""
        try:
            return super().get_proposal(walkers, others, random)  # type: ignore[no-any-return]
        except np.linalg.LinAlgError:  # The others lie in a plane, and have no density.
            return walkers, np.zeros(len(walkers))


def _root(covariance: Floats) -> Floats:
    sizes, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(sizes.clip(min=1e-15 * sizes.max())))
