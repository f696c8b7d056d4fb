"""The bridge to NOMAD."""

from typing import Literal

import simcouple
from simcouple import Signal, Supports
from simcouple.search import Floats
from simcouple_plugins.optimizers.bridges.bridge import Bridge
from simcouple_plugins.optimizers.bridges.own_loop import Search, run_apart

_REMEMBERED = 100  # So many of the history's best designs are given to NOMAD for its models.


class NomadBridge(Bridge):
    """NOMAD's mesh adaptive direct search, through PyNomadBBO.

    Constraints go under its progressive barrier, and discrete variables are integers to it. It
    asks for blocks of as many designs as there are workers. When it has converged, it starts
    again from a random design.
    """

    class Options(simcouple.Options):
        method: Literal["mads", "poll", "vns", "coordinate", "dmulti-mads"] = "mads"
        """`poll` is MADS without its model and simplex searches, which take time with many
        variables. `vns` adds a search that leaves local optima. `coordinate` is coordinate search.
        `dmulti-mads` seeks the whole front of several objectives."""
        parameters: tuple[str, ...] = ()
        """More lines for NOMAD, such as `"ANISOTROPIC_MESH no"`. It sees reals from 0 to 1."""

        @property
        def supports(self) -> Supports:
            """What the chosen method takes by itself."""
            several = self.method == "dmulti-mads"
            return Supports(
                single_objective=not several,
                several_objectives=several,
                constraints=True,
                discrete=True,
            )

    options: Options
    library, extra = "PyNomad", "nomad"
    overlaps = False

    def prepare(self) -> None:
        super().prepare()
        self._block = 1

    def propose(self) -> Floats | Signal:
        workers = len(self.history.pending) + 1
        if workers > self._block:
            # NOMAD fixes its block's size when it starts. Doubling keeps new starts few.
            self._block = max(workers, 2 * self._block) if self.searches else workers
            self.close()
        return super().propose()

    def search(self, first: bool) -> Search:
        settings = {"block": self._block, "parameters": self.options.parameters}
        setup = self.solver_setup(self.options.method, self.best(_REMEMBERED), settings)
        return run_apart(f"{__package__}.nomad_loop:search", setup, complaint="Unknown parameter")
