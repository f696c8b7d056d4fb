"""The bridge to `scipy.optimize`."""

from typing import Literal

import simcouple
from simcouple import Supports
from simcouple_plugins.optimizers.bridges.bridge import Bridge
from simcouple_plugins.optimizers.bridges.own_loop import Search, run_apart

_CONSTRAINED = ("cobyqa", "cobyla", "slsqp", "differential-evolution")
_MOST_SEARCHES = 16  # Each is a process on this machine, however many workers a cluster has.


class ScipyBridge(Bridge):
    """SciPy's optimizers: COBYQA, COBYLA, SLSQP, Nelder-Mead, Powell, DE, annealing and DIRECT.

    SciPy sees the unit cube, and discrete variables as steps in it. A method that has converged
    starts again from a random design.
    """

    class Options(simcouple.Options):
        method: Literal[
            "cobyqa",
            "cobyla",
            "slsqp",
            "nelder-mead",
            "powell",
            "differential-evolution",
            "dual-annealing",
            "direct",
        ] = "cobyqa"
        """The first five are local. `slsqp` takes finite differences, and needs smooth outputs."""
        settings: dict[str, bool | int | float | str] = {}  # noqa: RUF012
        """Passed on to SciPy: a local method's `options`, or a global one's keyword arguments."""
        multistart: bool = True
        """Whether idle workers run more searches, up to 16, which share the budget."""

        @property
        def supports(self) -> Supports:
            """What the chosen method takes by itself."""
            return Supports(constraints=self.method in _CONSTRAINED, discrete=True)

    options: Options
    library = extra = "scipy"

    @property
    def overlaps(self) -> bool:
        # DIRECT would only repeat itself, and the other two ask for whole batches.
        alone = self.options.method in ("direct", "differential-evolution", "slsqp")
        return self.options.multistart and not alone and self.searches < _MOST_SEARCHES

    def search(self, first: bool) -> Search:
        size = self.population_size()
        starts = self.initial_population(size) if first else self.space.sample(size, self.rng)
        setup = self.solver_setup(self.options.method, starts, self.options.settings)
        return run_apart(f"{__package__}.scipy_loop:search", setup)
