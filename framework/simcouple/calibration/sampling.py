"""Samples a posterior with emcee (Foreman-Mackey, Hogg, Lang and Goodman 2013)."""

from dataclasses import dataclass

import emcee
import numpy as np

from simcouple.calibration import proposals
from simcouple.calibration.inverse import InverseProblem
from simcouple.calibration.proposals import TransportMap, Whitening
from simcouple.search.space import Floats

MOST_MODEL_ERROR = 0.3
"""The models' error that draws a warning, as a share of a spread. It widens that spread by 4%."""

TAIL_FACTOR = 1.5
"""The models must be accurate on a sample stretched by this, or they could cut off its tails."""

_REALIZATIONS = 30
_FEWEST_WALKERS = 128
_WALKERS_PER_PARAMETER = 4
_FIRST_STEPS = 50
_FEWEST_STEPS = 200  # A long tail takes some time to fill.
_MOST_STEPS = 1600
_MOST_WORK = 2e9  # Predicted values in the last stage, which takes some minutes.
_ENOUGH_SAMPLES = (
    1500  # Independent samples. The ends of a normal interval then err by 2% of its width.
)
_BURN_IN = 4  # In autocorrelation times.
_MOST_POINTS = 4000
_MOST_VALUES = 20_000_000  # Simulated values of all the points together.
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
    size = int(np.clip(_MOST_VALUES // len(inverse.likelihood.measured), 200, _MOST_POINTS))
    points = rng.permutation(chain)[:size]
    gain = inverse.covariance() @ inverse.jacobian.T  # The fit's derivative by the data.
    shifts = _errors(inverse, points, rng) @ gain.T
    error = np.sqrt(np.mean(shifts**2, axis=0)) / (points.std(axis=0) + 1e-12)
    error = np.append(error, _error_in_the_tails(inverse, points, rng))
    points = _reflected_steps(inverse, points, -shifts)
    return Sample(rng.permutation(points), min(effective, len(points)), float(error.max()))


def _error_in_the_tails(inverse: InverseProblem, points: Floats, rng: np.random.Generator) -> float:
    """Return how far the models' growing error could move an interval's end, as a share of it.

    An error of norm one, in sigmas, can move a fit by one standard deviation. The ends lie at two.
    """
    stretched = (inverse.mode + TAIL_FACTOR * (points - inverse.mode)).clip(0, 1)
    sizes = np.linalg.norm(_errors(inverse, stretched, rng), axis=1)
    usual, in_the_tails = np.quantile(sizes, [0.5, 0.975])
    return float((in_the_tails - usual) / 2 / inverse.dimension**0.5)


def _errors(inverse: InverseProblem, points: Floats, rng: np.random.Generator) -> Floats:
    blocks = np.array_split(points, _ERROR_DRAWS)
    return np.vstack([inverse.errors(block, rng, inverse.emulator) for block in blocks])


def _chain(inverse: InverseProblem, rng: np.random.Generator) -> tuple[Floats, float]:
    """Return a chain and its effective sample size.

    Each stage is twice as long as the last, and has proposals fitted to it, until one has mixed.
    """
    dimension = inverse.dimension
    walkers = max(_FEWEST_WALKERS, _WALKERS_PER_PARAMETER * dimension)
    most_steps = min(_MOST_STEPS, _MOST_WORK / walkers / len(inverse.likelihood.measured))
    linearized = Whitening(inverse.mode, inverse.covariance())
    starts = np.resize(inverse.realizations(_REALIZATIONS, rng), (walkers, dimension))
    jitter = linearized.backward(0.05 * rng.standard_normal(starts.shape)) - inverse.mode
    guess: Whitening | TransportMap = linearized
    points, steps = _reflected_steps(inverse, starts, jitter), _FIRST_STEPS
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
        settled = effective >= _ENOUGH_SAMPLES and steps >= _BURN_IN * time
        if steps >= _FEWEST_STEPS and (settled or 2 * steps > most_steps):
            return chain, effective * min(steps / time / _BURN_IN, 1)
        guess, steps = TransportMap(chain), 2 * steps


def _reflected_steps(inverse: InverseProblem, points: Floats, steps: Floats) -> Floats:
    """Take each step that the prior allows, once it is mirrored at the bounds."""
    moved = 1 - np.abs((points + steps) % 2 - 1)
    return np.where(inverse.allows(moved)[:, np.newaxis], moved, points)


def _autocorrelation_time(chain: Floats) -> float:
    """Estimate the slowest parameter's autocorrelation time, with each walker as a batch mean."""
    between, within = chain.mean(axis=0).var(axis=0), chain.var(axis=(0, 1)) + 1e-300
    return max(len(chain) * float((between / within).max()), 1.0)
