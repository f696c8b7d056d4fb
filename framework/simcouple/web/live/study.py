"""A study as the server follows it, while runs come in and its file is edited."""

import threading
from collections.abc import Callable
from pathlib import Path

from simcouple.decision.dialogue import Dialogue
from simcouple.decision.front import FrontCache
from simcouple.problem.evaluation import Evaluation
from simcouple.study.plan import Plan
from simcouple.study.plugins import Choice
from simcouple.study.study import Study
from simcouple.web.findings import Findings
from simcouple.web.live.refiner import Refiner
from simcouple.web.live.sampling import BackgroundIntervals
from simcouple.web.page import Page

_REPRESENTATIVES = 5


class LiveStudy:
    """Reads the runs again only when there are new ones. Any thread may call it."""

    def __init__(self, load: Callable[[], Plan], optimizer: Choice | None = None) -> None:
        self.refiner = Refiner()
        self._load, self._optimizer = load, optimizer
        self._lock, self._sampling = threading.Lock(), threading.Lock()
        self._page: Page | None = None
        self._adopt(load())

    def look(self) -> Page:
        """Return the page as it is now: the same one as before, if nothing has changed."""
        with self._lock:
            if self._edited != _edited(self.plan) and not self.refiner.busy:
                self._adopt(self._load())
            snapshot = self.dialogue._snapshot() if self.dialogue else None
            front = snapshot.front if snapshot else self._fronts.read()
            decision, page = snapshot if front.ids else None, self._page
            if page is None or page.findings.result is not front.result:
                findings, page = Findings.of(front.result, page.findings if page else None), None
            else:
                findings = page.findings
            intervals = self._intervals.latest(front.result)
            if page and page.decision == decision and page.intervals is intervals:
                return page
            clusters = front.clusters(_REPRESENTATIVES) if decision else []
            self._page = Page(
                self.plan, findings, decision, live=True, clusters=clusters, intervals=intervals
            )
            return self._page

    def evaluation(self, run: int) -> Evaluation | None:
        """Return a run that the page shows."""
        page = self._page or self.look()
        return next((e for e in page.findings.result.evaluations if e.id == run), None)

    def _adopt(self, plan: Plan) -> None:
        several = len(plan.problem.objectives) > 1
        self.dialogue = Dialogue(Study(plan), optimizer=self._optimizer) if several else None
        self.plan, self._fronts, self._edited = plan, FrontCache(plan), _edited(plan)
        self._page, self._intervals = None, BackgroundIntervals(self._sampling)


def _edited(plan: Plan) -> list[int | None]:
    """Return when the study was last saved, and the files that are read with it."""
    files = [Path(plan.source), *plan.pipeline.own_files]
    return [file.stat().st_mtime_ns if file.exists() else None for file in files]
