"""Simulations on the machine that runs the study."""

from simcouple import Control, Job, Options, Simulation, Simulator, StudyError


class LocalExecutor:
    """Runs each simulation on this machine."""

    takes_stages = True

    def __init__(self, options: Options, simulator: Simulator, workers: int) -> None:
        if simulator.missing:
            raise StudyError(*simulator.missing)
        self._simulator = simulator

    def simulate(self, job: Job, control: Control) -> Simulation:
        """Do a job in the calling thread."""
        return self._simulator.simulate(job, control)
