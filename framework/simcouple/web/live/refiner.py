"""Spends a step's runs in the background, so that the page can watch and stop them."""

import logging
import threading

from simcouple.decision.dialogue import Dialogue
from simcouple.decision.state import State
from simcouple.errors import StudyError, UnavailableError, describe

logger = logging.getLogger("simcouple")


class Refiner:
    """Refines one step at a time. Any thread may call it."""

    def __init__(self) -> None:
        self.steps: list[str] = []
        """The keys of the decision's steps when the latest refinement began."""
        self.message = ""
        """Why that ended."""
        self._cancelled = threading.Event()
        self._busy = threading.Lock()

    @property
    def busy(self) -> bool:
        """Whether runs are being spent."""
        return self._busy.locked()

    def start(self, dialogue: Dialogue, step: int, runs: int | None, state: State) -> None:
        """Begin to spend runs on a step, and return at once."""
        if not self._busy.acquire(blocking=False):
            raise StudyError("A step is already being refined. Wait for it, or stop it.")
        self.steps, self.message = list(state.steps), ""
        self._cancelled.clear()
        threading.Thread(target=self._refine, args=(dialogue, step, runs), daemon=False).start()

    def cancel(self) -> None:
        """End the simulations in flight. Those that have finished are kept."""
        self._cancelled.set()

    def close(self) -> None:
        """Cancel, wait until no simulator is left, and start no more."""
        self.cancel()
        self._busy.acquire()

    def _refine(self, dialogue: Dialogue, step: int, runs: int | None) -> None:
        try:
            self.message = dialogue.refine(runs, step=step, cancelled=self._cancelled).ending
        except (StudyError, UnavailableError) as error:
            self.message = str(error)
        except Exception as error:  # Nobody else would tell the page that it waits in vain.
            self.message = f"The refinement failed: {describe(error)}"
            logger.warning("%s", self.message)
        finally:
            self._busy.release()
