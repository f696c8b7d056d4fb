"""A study as the server follows it, while runs come in and its file is edited."""

import threading
from collections.abc import Callable
from pathlib import Path

from simcouple.decision.decision import Decision
from simcouple.decision.dialogue import Dialogue
from simcouple.errors import StudyError
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.values import design_key
from simcouple.running.result import Result
from simcouple.study.plan import Plan
from simcouple.study.plugins import Choice
from simcouple.study.study import Study
from simcouple.web.answer import answer_of
from simcouple.web.findings import Findings
from simcouple.web.fit.intervals import Intervals, have_intervals
from simcouple.web.live.background import Background
from simcouple.web.live.refiner import Refiner
from simcouple.web.page import Page, snapshot_of
from simcouple.web.progress import Progress
from simcouple.web.scatter import Propagation, Subject


class LiveStudy:
    """Reads the runs again only when there are new ones. Any thread may call it."""

    def __init__(self, load: Callable[[], Plan], optimizer: Choice | None = None) -> None:
        self.refiner = Refiner()
        self._load, self._optimizer = load, optimizer
        self._lock, self._sampling = threading.Lock(), threading.Lock()
        self._page: Page | None = None
        self._adopt(load())
        self.result = Result(self.plan.problem, [])
        """The runs as they were last read."""

    def look(self) -> Page:
        """Return the page as it is now: the same one as before, if nothing has changed."""
        with self._lock:
            fault = self._follow_edits()
            now, last = snapshot_of(self.decision), self._page
            self.result = result = now.front.result
            findings = last.findings if last else None
            if not findings or findings.result is not result:
                findings = Findings.of(result, findings)
            quick = findings, now, Progress.of(self.plan, result), self.plan.outdated()
            subject = Subject.of(result, answer_of(result, now).evaluation)
            slow = self._intervals_of(result), self._propagation_of(result, subject)
            page = Page(self.plan, *quick, subject, *slow, live=True, fault=fault)
            self._page = last if last and last == page else page
            return self._page

    def shown(self) -> Page:
        """Return the page that was last made, without reading the store again."""
        return self._page or self.look()

    def evaluation(self, run: int) -> Evaluation | None:
        """Return a run that the page shows."""
        return self.shown().now.front.evaluations.get(run)

    def _follow_edits(self) -> str:
        """Take up the study's files if they were saved, or return what is wrong with them."""
        if self._edited != _edited(self.plan) and not self.refiner.busy:
            try:
                self._adopt(self._load())
            except StudyError as error:
                return str(error)
        return ""

    def _intervals_of(self, result: Result) -> Intervals | None:
        if not have_intervals(result):
            return None
        runs = frozenset((e.id, *e.objectives.values()) for e in result.evaluations)
        return self._intervals.latest(runs, lambda: Intervals.of(result))

    def _propagation_of(self, result: Result, subject: Subject | None) -> Propagation | None:
        if subject is None:
            return None
        runs = ((e.id, e.started, e.status) for e in result.evaluations)
        grounds = frozenset([design_key(subject.design), *runs])
        return self._propagations.latest(grounds, lambda: Propagation.about(result, subject))

    def _adopt(self, plan: Plan) -> None:
        several = len(plan.problem.objectives) > 1
        self.dialogue = Dialogue(Study(plan), optimizer=self._optimizer) if several else None
        self.decision = self.dialogue._decision if self.dialogue else Decision(plan)
        self.plan, self._edited = plan, _edited(plan)
        self._page = None
        self._intervals = Background[Intervals](self._sampling)
        self._propagations = Background[Propagation](self._sampling)


def _edited(plan: Plan) -> list[int | None]:
    """Return when the study was last saved, and the files that are read with it."""
    files = [Path(plan.source), *plan.pipeline.own_files]
    return [file.stat().st_mtime_ns if file.exists() else None for file in files]
