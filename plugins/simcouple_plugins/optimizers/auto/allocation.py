"""How the primary region, the secondary region and the global steps share the runs."""

from typing import Literal

import numpy as np

# Once the primary region gains little, these are the odds of the other two against its own 1.
_SECONDARY_ODDS, _GLOBAL_ODDS = 0.6, 0.4
_REWARD = 3.0  # An escape shows that there are many valleys, and adds this to the global credit.
_MEMORY = 0.93  # The share of such rewards that outlasts a global step.
_PRIOR_PACE = 60.0  # The pace that global steps are at first supposed to make.
_PATIENCE = 4.0  # That pace halves after so many runs were taken from a region that pays.
_LEAST_PACE, _FADING = 1e-2, 0.25  # Late digits can wait: the region's odds are pace**_FADING.
_RESERVE = 0.12  # In less of the budget, a new valley could not be searched to its bottom.
_SEARCHABLE = 15  # Beyond so many variables, a step into the unknown seldom lands well.


Arm = Literal["primary", "secondary", "global"]


def reach_of(size: int) -> float:
    """Return how much a step into the unknown is worth, from 1 down, by a problem's size."""
    return min(_SEARCHABLE / size, 1.0) ** 2


class Allocation:
    """A bandit in which global steps earn runs by escaping from valleys.

    A region's pace is its recent gain, in units of the least that is worth all the runs.
    """

    def __init__(self) -> None:
        self._credit, self._taken = 1.0, 0

    @property
    def reserve(self) -> float:
        """The last share of the budget, kept for the primary region. Escapes make it shorter."""
        return float(_RESERVE / np.sqrt(self._credit))

    def reward(self) -> None:
        """Note that a global step found a clearly better design, far from the last best one."""
        self._credit += _REWARD

    def charge(self) -> None:
        """Note a global step. One early hit on a smooth slope is thus soon forgotten."""
        self._credit = 1 + _MEMORY * (self._credit - 1)

    def choose(self, pace: float, missed: bool, reach: float, rng: np.random.Generator) -> Arm:
        """Name who gets the next run, given the primary region's pace and its last result."""
        if pace > self._credit:
            prior = missed * reach * self._credit * _PRIOR_PACE
            global_pace = prior / (1 + self._taken / _PATIENCE)
            taken = rng.random() < global_pace / (global_pace + pace)
            self._taken += taken
            return "global" if taken else "primary"
        odds = np.clip(pace, _LEAST_PACE, 1.0) ** _FADING
        others = reach * (_SECONDARY_ODDS + _GLOBAL_ODDS * self._credit)
        return "primary" if rng.random() < odds / (odds + others) else self.choose_other(rng)

    def choose_other(self, rng: np.random.Generator) -> Arm:
        """Name who gets a run that the primary region leaves."""
        share = _SECONDARY_ODDS / (_SECONDARY_ODDS + _GLOBAL_ODDS * self._credit)
        return "secondary" if rng.random() < share else "global"
