"""The page: its parts in words, the data for its charts, and the document around them."""

import logging
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from importlib.metadata import version
from typing import Any

from plotly.offline import get_plotlyjs

from simcouple.decision.dialogue import Dialogue
from simcouple.decision.snapshot import Snapshot
from simcouple.decision.solution import Solution
from simcouple.errors import StudyError
from simcouple.problem.evaluation import Evaluation
from simcouple.running.result import Result
from simcouple.study.named_run import named_run
from simcouple.study.plan import Plan
from simcouple.study.study import Study
from simcouple.web import bundle
from simcouple.web.answer import answer_of
from simcouple.web.curves import curves_of
from simcouple.web.decision import decision_data
from simcouple.web.figures import plugin_figures
from simcouple.web.findings import Findings
from simcouple.web.fit import Fit
from simcouple.web.fit.intervals import Intervals, have_intervals
from simcouple.web.progress import Progress
from simcouple.web.scatter import Propagation, Subject
from simcouple.web.signoff import SignOff
from simcouple.web.templating import render

logger = logging.getLogger("simcouple")

_LEFT_OUT = "The report was written with --no-intervals."
_PARTS = (
    *("title", "counts", "choice", "answer", "signoff", "fit", "measures", "intervals", "scatter"),
    *("inputs", "step", "record", "clusters", "progress", "influence", "constraints", "failures"),
    *("warnings", "workers"),
)
"""The templates that a live page swaps as the study goes on."""


@dataclass(frozen=True)
class Page:
    """A study at one moment."""

    plan: Plan
    findings: Findings
    decision: Snapshot | None
    subject: Subject | None = None
    intervals: Intervals | None = None
    """None while they are being computed, and for a study that is no calibration."""
    propagation: Propagation | None = None
    """None while it is being computed, and for a study with no scatter."""
    live: bool = False
    clusters: Sequence[tuple[Solution, list[Evaluation]]] = ()
    stamp: str = field(default_factory=secrets.token_hex)
    """Tells a browser whether it already shows this one."""

    def content(self) -> dict[str, Any]:
        """Return the parts as HTML, and the data from which the scripts draw."""
        result, decision = self.findings.result, self.decision
        answer = answer_of(result, decision)
        facts = {**vars(self), "result": result, "problem": result.problem, "answer": answer}
        compared = result.best if answer.interpolated else answer.evaluation
        fit = Fit.of(result.problem, compared) if compared and result.problem.observations else None
        histograms = self.propagation.to_json() if self.propagation else []
        facts |= {"fit": fit, "histograms": histograms, "outdated": self.plan.outdated()}
        facts |= {"progress": Progress.of(self.plan, result)}
        facts |= {"signoff": SignOff.of(self.plan, result, answer)}
        parts = {part: render(part, facts) for part in _PARTS}
        run = answer.evaluation
        data = self.findings.to_json() | {
            "stamp": self.stamp,
            "chosen": run and run.id,
            "figures": list(plugin_figures(self.plan, run)) if run else [],
            "fit": fit.to_json(self.intervals) if fit else [],
            "histograms": histograms,
            "curves": curves_of(self.plan, result, run, self.live),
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


def report(plan: Plan, *, with_intervals: bool = True, source: str | None = None) -> bytes:
    """Return the report of what is stored. Nothing is written to the results.

    `source` names the run whose scatter is shown, if that is not the answer.
    """
    if source and not plan.problem.scatter:
        raise StudyError("--from names the design whose scatter is shown, and this study has none.")
    now = Dialogue(Study(plan))._snapshot() if len(plan.problem.objectives) > 1 else None
    result = now.front.result if now else plan.result()
    decision = now if now and now.front.ids else None
    run = named_run(plan, result, source) if source else answer_of(result, decision).evaluation
    subject = Subject.of(result, run)
    if with_intervals:
        slow = _intervals(result), _propagation(result, subject)
    else:
        slow = Intervals(reason=_LEFT_OUT), Propagation(plan.problem, reason=_LEFT_OUT)
    return Page(plan, Findings.of(result), decision, subject, *slow).document()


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
