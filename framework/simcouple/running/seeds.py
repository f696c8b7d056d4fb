"""The `seed` that a simulator is given. Each further replication gets the next number."""

import itertools
import secrets
from collections.abc import Iterator

import numpy as np

from simcouple.pipeline.digests import digest_of
from simcouple.problem.values import Design
from simcouple.store.store import Store

_LARGEST = 2**30  # Any simulator's 32-bit integer holds it, with room for replications.


def study_seed(store: Store, given: int | None) -> int:
    """Return the study's seed. If it names none, one is drawn and stored."""
    if given is None and store.note("seed") is None:
        store.set_note("seed", secrets.randbelow(_LARGEST))
    return int(store.note("seed")) if given is None else given


def optimizer_rngs(seed: int, tries: int) -> Iterator[np.random.Generator]:
    """Yield a generator for each build of an optimizer. `tries` counts the designs so far."""
    return (np.random.default_rng([seed, tries, build]) for build in itertools.count())


def simulator_seed(study_seed: int) -> int:
    """Return the seed that all of a study's designs share, for common random numbers."""
    return 1 + int(np.random.SeedSequence(study_seed).generate_state(1)[0]) % _LARGEST


def own_seed(shared: int, draw: Design) -> int:
    """Return a seed for one draw of the scatter. A shared one would hide the simulator's noise."""
    return 1 + int(digest_of([shared, sorted(draw.items())]), 16) % _LARGEST
