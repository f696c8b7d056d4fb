"""A study as the server follows it, while runs come in and its file is edited."""

import threading
from collections.abc import Callable, Sequence

from simcouple.decision.decision import Decision
from simcouple.decision.dialogue import Dialogue, decision_of
from simcouple.errors import StudyError
from simcouple.pipeline.versions import Stamp, stamp_of
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.values import design_key
from simcouple.running.result import Result
from simcouple.study.plan import Plan
from simcouple.study.plugins import Choice
from simcouple.study.study import Study
from simcouple.web.answer import answer_of
from simcouple.web.findings import Findings
from simcouple.web.findings.influence import Influences, influences_of
from simcouple.web.fit.intervals import Intervals, have_intervals
from simcouple.web.live.background import Background
from simcouple.web.live.refiner import Refiner
from simcouple.web.page import Page, snapshot_of
from simcouple.web.progress import Progress
from simcouple.web.scatter import Propagation, Subject

_AS_BEFORE = "the page shows the study as it was before"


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
            is_known = last and last.findings.result is result
            findings = last.findings if last and is_known else Findings.of(result)
            quick = findings, now, Progress.of(self.plan, result), self.plan.outdated()
            subject = Subject.of(result, answer_of(now).evaluation)
            slow = self._slow_parts(result, subject)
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
        """Take up the study's files if they were saved, or return why that must wait."""
        if self._edited == _edited(self.plan):
            return ""
        if self.refiner.busy:  # Loading it again would replace a function that is in use.
            return f"The study was edited.\nUntil the refinement ends or is stopped, {_AS_BEFORE}."
        try:
            self._adopt(self._load())
        except StudyError as error:
            return f"{error}\nUntil that is mended, {_AS_BEFORE}."
        return ""

    def _slow_parts(
        self, result: Result, subject: Subject | None
    ) -> tuple[Intervals | None, Propagation | None, Sequence[Influences]]:
        """Return those that are ready, and have the next one computed."""
        runs = frozenset((e.id, e.started, e.status) for e in result.evaluations)
        intervals = propagation = None
        if have_intervals(result):
            fits = frozenset((e.id, *e.objectives.values()) for e in result.evaluations)
            intervals = self._intervals.latest(fits, lambda: Intervals.of(result))
        if subject:
            grounds = runs | {design_key(subject.design)}
            propagation = self._propagations.latest(
                grounds, lambda: Propagation.about(result, subject)
            )
        influences = self._influences.latest(runs, lambda: influences_of(result))
        return intervals, propagation, influences or ()

    def _adopt(self, plan: Plan) -> None:
        several = len(plan.problem.objectives) > 1
        self.dialogue = Dialogue(Study(plan), optimizer=self._optimizer) if several else None
        self.decision = decision_of(self.dialogue) if self.dialogue else Decision(plan)
        self.plan, self._edited = plan, _edited(plan)
        self._page = None
        self._intervals = Background[Intervals](self._sampling)
        self._propagations = Background[Propagation](self._sampling)
        self._influences = Background[Sequence[Influences]](self._sampling)


def _edited(plan: Plan) -> list[Stamp | None]:
    """Return what changes with the study's file, and with those that are read when it loads."""
    pipeline = plan.pipeline
    return list(map(stamp_of, [plan.source, *map(pipeline.versions.path, pipeline.preloaded)]))
