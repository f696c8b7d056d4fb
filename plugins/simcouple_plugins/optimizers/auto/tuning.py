"""The tuning constants of `auto`, with their reasons. Lengths are in ranges of the variables.

They were chosen on the problems of `benchmarks/suite`. The priors of the models are in
`surrogates/kriging/hyperparameters.py`.
"""

import numpy as np

CANDIDATES = 200  # An inner search begins at the best of so many points, which is one quick batch.
SAME = 1e-9  # Points that differ by less are one design.


class Initial:
    """The first designs."""

    STEPS = (1e-3, 0.15)  # The least length of a step and its first, against the side of the cube.
    FILLED = 16  # From this many axes to twice as many, steps take the place of the hypercube.
    WIDEN, NARROW = 1.15, 0.7  # The steps' length settles where about a quarter of them fail.


class Warm:
    """The first designs after runs of other constants."""

    FIRST_RADIUS = 0.1  # That of the trust region: another mesh seldom moves the optimum farther.
    STEP = 1 / 3  # Of the initial design's: short enough for the discrepancy to be nearly linear.
    MOST_RUNS = 7  # More steps cost more than their slopes save.
    TRUSTED = 0.5  # The initial design is skipped while this share of the outputs follows the old.


class Window:
    """Which runs a model is fitted to."""

    PER_AXIS = 10  # With d axes, a fit gets PER_AXIS * (d + 2) runs.
    MOST = (130, 2)  # It gets at most 130 + 2d, as its cost is cubic.
    REACH = 30.0  # Runs farther away than this many radii are left out, if enough others are near.
    CROWDED = 0.1  # One run stands for all within this share of the scale, which would add nothing.


class Gains:
    """Which gains count."""

    # A gain is worth a run only if it exceeds all three of these shares.
    PRECISION = 1e-6  # Of the objective.
    RESOLUTION = 1e-12  # Of its spread.
    VISIBLE = 0.5  # Of its noise.
    SAMPLE = 20  # The first so many runs show that spread, before the search crowds them.


class RegionUpdate:
    """How a trust region grows, shrinks and ends."""

    # The least and most standard deviations that a step keeps from each constraint. The more
    # constraints are active, the wider a margin it takes for all to hold.
    CAUTIONS = (0.7, 4.0)
    CAUTION_FACTOR = 1.3  # Each result changes it by this, as in SACOBRA (Bagheri et al. 2017).
    RADII = (1e-7, 0.5)  # Below the first, rounding rules. The second covers the whole space.
    # With d axes, the radius halves after d misses, and beyond PATIENCE axes after
    # sqrt(PATIENCE * d). Else it would stay too wide for the models all budget long.
    PATIENCE = 12
    MOST_IDLE = 3  # It has converged after so many steps without promise, or d / 3 if that is more.
    IDLE_SHRINK = 0.4  # Each third of those steps shrinks it by this, to look closer.
    GAIN_SHRINK = 0.9  # A short step that gains shrinks it by this at most.


class Local:
    """The steps within a trust region."""

    FITTING_SLOPES = 3500  # An inner search for least squares may take so many, over all axes.
    OPTIMISM = 2.0  # An exploring step supposes its design to be so many deviations better.
    LEEWAY = 0.5  # The share of that optimism that it grants the constraints.
    HIGHEST_COST = 0.25  # While no run is feasible, this share of them seek the highest cost.
    GAP = 0.1  # An exploring step keeps this share of its radius from the tried points.


class Starts:
    """The primary and the secondary region."""

    PRIMARY_RADIUS, SECONDARY_RADIUS = 0.25, 0.12  # With more, the second would leave its valley.
    PAYING = 1e-2  # The primary region pays while d + 4 runs gain this share of the objective.
    CATCHING_UP = 0.1  # The secondary pays while they close this share of its gap to the primary.
    SAME_VALLEY = 0.08  # A secondary region this near to a better one would only repeat it.
    ESCAPE = 0.05  # A step this long may have crossed a ridge, however wide the region is.
    MOST_STARTS, MOST_TESTED = 1000, 20  # These bound the cost of looking for a start.
    RESTARTS = 0.5  # Looking for a new secondary region costs a fit, and often finds none.


class Shares:
    """How the regions and the global steps share the runs."""

    # Once the primary region gains little, these are the odds of the other two against its own 1.
    SECONDARY, GLOBAL = 0.6, 0.4
    REWARD = 3.0  # An escape shows that there are many valleys, and adds this to the global credit.
    MEMORY = 0.93  # The share of such rewards that outlasts a global step.
    PRIOR_PACE = 60.0  # The pace that global steps are at first supposed to make.
    PATIENCE = 4.0  # That pace halves after so many runs were taken from a region that pays.
    LEAST_PACE, FADING = 1e-2, 0.25  # Late digits can wait: the region's odds are pace**FADING.
    RESERVE = 0.12  # In less of the budget, a new valley could not be searched to its bottom.
    SEARCHABLE = 15  # Beyond so many variables, a step into the unknown seldom lands well.


class Global:
    """The steps towards another valley."""

    # The radii of the steps from the best design, as powers of ten. The last kind goes anywhere.
    RADII = ((-2.0, -1.3), (-1.3, -0.7), (-0.7, 0.0), (0.0, 0.0))
    TARGETS = (-2.0, -0.5)  # The gain to aim at, as a power of ten of the typical change.
    PROMISING, HOPELESS = 1.5, 4.0  # Scores: how many standard deviations away that gain is.
    # A kind of step has the odds (1 + REWARD * its escapes) * (1 + its last score)**-AVERSION.
    AVERSION, REWARD = 1.5, 3.0
    COORDINATE = (
        6.0  # A factor on the odds of changing one variable, which keeps the others' gains.
    )
    TRIES = 3.0  # That factor halves after so many tries for each variable from one place.
    COORDINATE_RADIUS = 0.2  # The scale of their models.
    LEAST_LENGTH = 0.05  # Shorter ones are the trust region's work.
    GAPS = (-1.7, -1.0)  # What they keep from tried points, as powers of ten.
    DIGITS = 9  # A point comes back from its design the same to so many digits.
    WAYPOINTS = np.linspace(0, 0.8, 9)  # Where a ridge is looked for, on the way to the best run.


class Restart:
    """Whole new searches."""

    RUNS_PER_AXIS = 2  # A search needs so many runs to come anywhere near a valley's bottom.


class Infill:
    """The steps that widen a front."""

    FARTHEST = 4.0  # This reference point also takes in every feasible run, and so every piece.
    # Each step draws an optimism, in standard deviations, and a reference point, in spans of the
    # front. Sober steps fill the front in, and optimistic ones with a far reference extend it.
    INFILLS = ((0, 1.1), (0, 1.1), (0, 2.0), (0, FARTHEST), (1, 2.0), (1, FARTHEST), (2, FARTHEST))
    CANDIDATES, JUMPS = 300, 150  # Neighbours of the front, and members with an axis drawn anew.
    RADIUS = 0.2  # How far the best candidate may be moved.
    GAP = 1e-4  # A design nearer than this to a tried one would add nothing.
    AUGMENTATION = 0.02  # Keeps a descent from ending where only one objective is at its best.
    AFRESH = 0.3  # The share of the steps that also descend from a random point.
    ENDS = 0.4  # The share that also descend towards an end of the front.
    TRADE_OFFS = (-3.0, -0.5)  # The other objectives' weight at such an end, as a power of ten.


class Probe:
    """The test for noise."""

    STEPS = (1e-6, 1.5e-5, 2.2e-4)  # In ranges. A longer one is for decks that print few digits.
    MOST_PROBES = 6  # Four are enough as evidence, unless two happen to agree.
    STRAIGHT = 0.01  # Three results that bend by less than this share of a step lie on a slope.
    EARLIEST = 2  # The first test waits for so many times d + 4 runs.
    LATEST = 0.3  # Before this share of the budget, it also waits for d + 4 runs without a gain.
    BACKOFF = (1.5, 4.0)  # How much the history must grow after a screening, and after a probe.
    ROWS, FITS = 60, 3  # To how many runs the screening model is fitted, and how many times.
    EXACT = 1e-3  # A residual or a difference below this share of the goals' scatter is no noise.


class Noisy:
    """The steps around the best design under noise."""

    REFIT = 1.03  # The models are fitted again when the history has grown by this factor.
    FIRST_STEPS = 4  # The first fit takes so many steps of learning.
    LUCK = 2.0  # So many deviations of the noise are added to a run that no model has judged yet.
    CLEAR_GAIN = 2.0  # The trust regions need no help while d + 4 runs gain so many deviations.
    FLAT = 0.01  # For an exact objective, this share of it stands in for a deviation.
    SHARES = ((0.45, 0.75), (0.2, 1.0))  # Shares of the budget, and of the runs that it then takes.
    GLOBAL = 0.8  # Of the other runs, this share look for a better valley on its models.
    EXPLOIT = 0.1  # The share of its steps that go to the models' minimum.
    FINAL = 0.96  # After this share of the budget all do, for the answer must be a stored run.
    LEVELS = (1.0, 6.0)  # How many deviations above the minimum the other steps may go.
    CUSHION = 1.1  # A step keeps this many times the answer's margin, which moves with each fit.


class NoisyGlobal:
    """The steps towards another valley under noise."""

    # The share of the steps that may go anywhere. The others descend another valley.
    ANYWHERE = 0.25
    OPTIMISM = 1.5  # The standard deviations in the confidence bound of a step in another valley.
    # Their range for a step anywhere. One smooth valley makes a model too sure of the rest.
    EXPLORATION = (2.0, 16.0)
    RADIUS = 0.2  # The reach of a step in another valley, and the least distance of one.
    RIDGE = 1.0  # The least rise that parts two valleys, in deviations of the noise.
    LEVEL = 3.0  # A valley within so many deviations of the best may be deeper, and is kept.
    PATIENCE = 2  # Any other is given up after so many times d + 4 steps in one place.
    WAYPOINTS = np.linspace(0, 0.8, 6)[:, None, None]  # Where a ridge is looked for.
    MOST_TESTED = MOST_ROWS = 150  # These bound the cost of a step.
