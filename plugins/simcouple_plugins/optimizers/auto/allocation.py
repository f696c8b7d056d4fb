"""How the primary region, the secondary region and the global steps share the runs."""

from typing import Literal

import numpy as np

from simcouple_plugins.optimizers.auto.tuning import Shares

Arm = Literal["primary", "secondary", "global"]


def reach_of(size: int) -> float:
    """Return how much a step into the unknown is worth, from 1 down, by a problem's size."""
    return min(Shares.SEARCHABLE / size, 1.0) ** 2


class Allocation:
    """A bandit in which global steps earn runs by escaping from valleys.

    A region's pace is its recent gain, in units of the least that is worth all the runs.
    """

    def __init__(self) -> None:
        self._credit, self._taken = 1.0, 0

    @property
    def reserve(self) -> float:
        """The last share of the budget, kept for the primary region. Escapes make it shorter."""
        return float(Shares.RESERVE / np.sqrt(self._credit))

    def reward(self) -> None:
        """Note that a global step found a clearly better design, far from the last best one."""
        self._credit += Shares.REWARD

    def charge(self) -> None:
        """Note a global step. One early hit on a smooth slope is thus soon forgotten."""
        self._credit = 1 + Shares.MEMORY * (self._credit - 1)

    def choose(self, pace: float, missed: bool, reach: float, rng: np.random.Generator) -> Arm:
        """Name who gets the next run, given the primary region's pace and its last result."""
        if pace > self._credit:
            prior = missed * reach * self._credit * Shares.PRIOR_PACE
            global_pace = prior / (1 + self._taken / Shares.PATIENCE)
            taken = rng.random() < global_pace / (global_pace + pace)
            self._taken += taken
            return "global" if taken else "primary"
        odds = np.clip(pace, Shares.LEAST_PACE, 1.0) ** Shares.FADING
        others = reach * (Shares.SECONDARY + Shares.GLOBAL * self._credit)
        return "primary" if rng.random() < odds / (odds + others) else self.choose_other(rng)

    def choose_other(self, rng: np.random.Generator) -> Arm:
        """Name who gets a run that the primary region leaves."""
        share = Shares.SECONDARY / (Shares.SECONDARY + Shares.GLOBAL * self._credit)
        return "secondary" if rng.random() < share else "global"
