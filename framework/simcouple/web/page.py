"""The page: its parts in words, the data for its charts, and the document around them."""

import logging
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from importlib.metadata import version
from typing import Any

from plotly.offline import get_plotlyjs

from simcouple.decision.decision import Decision
from simcouple.decision.snapshot import Snapshot
from simcouple.errors import StudyError
from simcouple.problem.outputs import require_outputs
from simcouple.running.result import Result
from simcouple.store.store import Store
from simcouple.study.named_run import named_run
from simcouple.study.plan import Plan
from simcouple.web import bundle
from simcouple.web.answer import Answer, answer_of, start_of
from simcouple.web.curves import curves_of
from simcouple.web.decision import decision_data
from simcouple.web.figures import plugin_figures
from simcouple.web.findings import Findings
from simcouple.web.findings.influence import Influences, influences_of
from simcouple.web.fit import Fit
from simcouple.web.fit.intervals import Intervals, have_intervals
from simcouple.web.progress import Progress
from simcouple.web.scatter import Propagation, Subject
from simcouple.web.signoff import SignOff, Wording
from simcouple.web.templating import render

logger = logging.getLogger("simcouple")

_LEFT_OUT = "The report was written with --no-intervals."
_REPRESENTATIVES = 5
_PARTS = (
    *("title", "counts", "alerts", "answer", "signoff", "fit", "measures", "intervals", "scatter"),
    *("inputs", "current", "step", "record", "clusters", "progress", "influence", "constraints"),
    *("failures", "warnings", "workers"),
)
"""The templates that a live page swaps as the study goes on."""


@dataclass(frozen=True)
class Page:
    """A study at one moment. Two of one plan are equal if they show the same."""

    plan: Plan = field(compare=False)
    findings: Findings = field(compare=False)
    now: Snapshot
    progress: Progress
    outdated: str
    """Why the stored runs may no longer hold, if the simulator was changed."""
    subject: Subject | None = None
    intervals: Intervals | None = None
    """None while they are being computed, and for a study that is no calibration."""
    propagation: Propagation | None = None
    """None while it is being computed, and for a study with no scatter."""
    influences: Sequence[Influences] = ()
    live: bool = False
    fault: str = ""
    """Why this is the study as it last loaded, and not as it is saved."""
    wording: Wording | None = None
    stamp: str = field(default_factory=secrets.token_hex, compare=False)
    """Tells a browser whether it already shows this one."""

    @property
    def decision(self) -> Snapshot | None:
        """The dialogue, if there are objectives to trade and runs to trade them with."""
        return self.now if self.plan.problem.objectives[1:] and self.now.front.ids else None

    @cached_property
    def answer(self) -> Answer:
        """What the page leads with."""
        return answer_of(self.now)

    @cached_property
    def misnamed(self) -> str:
        """Which formulas name no output, if that is why no run counts."""
        result = self.findings.result
        if result.failed < len(result.evaluations):
            return ""
        if not (run := next((run for run in reversed(result.evaluations) if run.outputs), None)):
            return ""
        with Store.viewed(self.plan.results_folder) as store:
            record = store.record(run.id or 0)
        try:
            if record and not record.failure:
                require_outputs(result.problem, run.outputs)
        except StudyError as error:
            return str(error)
        return ""

    def content(self) -> dict[str, Any]:
        """Return the parts as HTML, and the data from which the scripts draw."""
        result, decision, answer = self.findings.result, self.decision, self.answer
        run, start = answer.evaluation, start_of(result)
        compared = result.best if answer.interpolated else run
        fit = Fit.of(result.problem, compared) if compared and result.problem.observations else None
        histograms = self.propagation.to_json() if self.propagation else []
        facts = vars(self) | {
            "result": result,
            "problem": result.problem,
            "answer": answer,
            "misnamed": self.misnamed,
            "decision": decision,
            "clusters": decision.front.clusters(_REPRESENTATIVES) if decision and self.live else [],
            "fit": fit,
            "histograms": histograms,
            "signoff": SignOff.of(self.plan, result, answer, self.now.state, self.wording),
        }
        parts = {part: render(part, facts) for part in _PARTS}
        data = self.findings.to_json() | {
            "stamp": self.stamp,
            "chosen": run and run.id,
            "best": result.best and result.best.id,
            "start": start and start.id,
            "noisy": bool(result.best and result.best.estimates and not result.problem.is_robust),
            "choosable": bool(result.front),
            "figures": list(plugin_figures(self.plan, run)) if run else [],
            "fit": fit.to_json(self.intervals) if fit else [],
            "histograms": histograms,
            "curves": curves_of(result, run, self.live, decision),
            "decision": decision and decision_data(decision),
        }
        return {"parts": parts, "data": data}

    def document(self) -> bytes:
        """Return the whole page, which needs no other file."""
        facts = {
            **self.content(),
            "live": self.live,
            "problem": self.plan.problem,
            "made": datetime.now().astimezone(),
            "version": version("simcouple"),
            "nonce": secrets.token_urlsafe(),
            "style": bundle.style(),
            "plotly": get_plotlyjs(),
            "script": bundle.script("live.js" if self.live else "report.js"),
        }
        html = render("page", facts)
        return html.encode(errors="replace")


def snapshot_of(decision: Decision) -> Snapshot:
    """Return a decision in which the current solution is always the page's answer.

    With nothing chosen that is today's neutral compromise, wherever the dialogue once began.
    """
    now = decision.snapshot()
    return replace(now, state=replace(now.state, current=now.state.chosen))


def report(
    plan: Plan,
    *,
    with_intervals: bool = True,
    source: str | None = None,
    wording: Wording | None = None,
) -> bytes:
    """Return the report of what is stored. Nothing is written to the results.

    `source` names the run whose scatter is shown, if that is not the answer.
    """
    if source and not plan.problem.scatter:
        raise StudyError("--from names the design whose scatter is shown, and this study has none.")
    now = snapshot_of(Decision(plan))
    result = now.front.result
    run = named_run(plan, result, source) if source else answer_of(now).evaluation
    subject = Subject.of(result, run)
    if with_intervals:
        slow = _intervals(result), _propagation(result, subject)
    else:
        slow = Intervals(reason=_LEFT_OUT), Propagation(plan.problem, reason=_LEFT_OUT)
    quick = Findings.of(result), now, Progress.of(plan, result), plan.outdated()
    return Page(plan, *quick, subject, *slow, influences_of(result), wording=wording).document()


def _intervals(result: Result) -> Intervals | None:
    if not have_intervals(result):
        return None
    logger.info("Computing the parameters' intervals. With --no-intervals this is left out.")
    if (intervals := Intervals.of(result)).reason:
        logger.warning("The report has no intervals or bands. %s", intervals.reason)
    return intervals


def _propagation(result: Result, subject: Subject | None) -> Propagation | None:
    if subject is None:
        return None
    if not all(run.nominal for run in result.evaluations):
        logger.info("Propagating the scatter. With --no-intervals this is left out.")
    return Propagation.about(result, subject)
