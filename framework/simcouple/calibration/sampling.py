"""Samples a posterior with emcee (Foreman-Mackey, Hogg, Lang and Goodman 2013)."""

from dataclasses import dataclass

import emcee
import numpy as np

from simcouple.calibration import proposals
from simcouple.calibration.inverse import InverseProblem
from simcouple.calibration.proposals import Bent, Normal
from simcouple.search.space import Floats

COARSE = 0.3
"""A model's error of this share of a spread widens it by 4%."""

WIDER = 1.5
"""The models must hold so far beyond a sample, or they could end its intervals too soon."""

_REALIZATIONS = 30
_WALKERS = (128, 4)  # At least so many, and so many for each parameter.
_FIRST_STEPS = 50
_FEWEST_STEPS = 200  # A long tail takes some time to fill.
_MOST_STEPS = 1600
_MOST_WORK = 2e9  # Predicted values in the last stage, which takes some minutes.
_ENOUGH = 1500  # Independent samples. The ends of a normal interval then err by 2% of its width.
_SETTLED = 4  # A chain has forgotten its start after so many times its autocorrelation.
_SIZE, _MOST_VALUES = 4000, 20_000_000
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
    shifts = _errors(inverse, points, rng) @ gain.T
    error = np.sqrt(np.mean(shifts**2, axis=0)) / (points.std(axis=0) + 1e-12)
    # An error of one sigma in all can move a fit by one deviation, and the ends lie two out.
    beyond = (inverse.mode + WIDER * (points - inverse.mode)).clip(0, 1)
    sizes = np.linalg.norm(_errors(inverse, beyond, rng), axis=1)
    usual, in_the_tails = np.quantile(sizes, [0.5, 0.975])
    error = np.append(error, (in_the_tails - usual) / 2 / inverse.dimension**0.5)
    points = _moved(inverse, points, -shifts)
    return Sample(rng.permutation(points), min(effective, len(points)), float(error.max()))


def _errors(inverse: InverseProblem, points: Floats, rng: np.random.Generator) -> Floats:
    blocks = np.array_split(points, _ERROR_DRAWS)
    return np.vstack([inverse.errors(block, rng, inverse.emulator) for block in blocks])


def _chain(inverse: InverseProblem, rng: np.random.Generator) -> tuple[Floats, float]:
    """Run ever longer stages, each with proposals fitted to the last, until one is a sample."""
    dimension = inverse.dimension
    walkers = max(_WALKERS[0], _WALKERS[1] * dimension)
    most = min(_MOST_STEPS, _MOST_WORK / walkers / len(inverse.likelihood.measured))
    linearized = Normal(inverse.mode, inverse.covariance())
    starts = np.resize(inverse.realizations(_REALIZATIONS, rng), (walkers, dimension))
    apart = linearized.back(0.05 * rng.standard_normal(starts.shape)) - inverse.mode
    guess: Normal | Bent = linearized
    points, steps = _moved(inverse, starts, apart), _FIRST_STEPS
    while True:
        moves = proposals.moves(guess, linearized, dimension)
        sampler = emcee.EnsembleSampler(
            walkers, dimension, inverse.log_posterior, moves=moves, vectorize=True
        )
        seed = np.random.RandomState(rng.integers(2**32)).get_state()
        state = emcee.State(points, random_state=seed)
        points = sampler.run_mcmc(state, steps, skip_initial_state_check=True).coords
        time = _autocorrelation_time(sampler.get_chain())
        chain = sampler.get_chain(flat=True, thin=steps // _FIRST_STEPS)
        effective = walkers * steps / time
        settled = effective >= _ENOUGH and steps >= _SETTLED * time
        if steps >= _FEWEST_STEPS and (settled or 2 * steps > most):
            return chain, effective * min(steps / time / _SETTLED, 1)
        guess, steps = Bent(chain), 2 * steps


def _moved(inverse: InverseProblem, points: Floats, steps: Floats) -> Floats:
    """Take each step that the prior allows, once it is mirrored at the bounds."""
    moved = 1 - np.abs((points + steps) % 2 - 1)
    return np.where(inverse.allows(moved)[:, np.newaxis], moved, points)


def _autocorrelation_time(chain: Floats) -> float:
    """Return the slowest parameter's, from how far the walkers' means differ (batch means)."""
    between, within = chain.mean(axis=0).var(axis=0), chain.var(axis=(0, 1)) + 1e-300
    return max(len(chain) * float((between / within).max()), 1.0)
