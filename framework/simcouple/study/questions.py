"""Questions to a study. Each answers from the stored runs, after any new ones that it may spend."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any

from simcouple.calibration.answer import parse_forecasts, require_computable, uncertainty
from simcouple.calibration.design import PosteriorDesign
from simcouple.calibration.inverse import require_calibration
from simcouple.errors import StudyError
from simcouple.running.changes import HistoryChoice
from simcouple.running.reporting import Observer
from simcouple.search.method import Method
from simcouple.study.plan import Plan

logger = logging.getLogger("simcouple")


def uncertainty_of(
    plan: Plan,
    budget: int,
    of: Iterable[str],
    history: HistoryChoice | None = None,
    observers: Sequence[Observer] = (),
) -> dict[str, Any]:
    """Say how well the observations determine the variables."""
    if not isinstance(budget, int) or budget < 0:
        raise StudyError(f"budget: should be a number of simulations, not {budget!r:.60}.")
    require_calibration(plan.problem)
    forecasts = parse_forecasts(of)
    if budget or history:
        with plan.session(history) as session:
            if run := next((e for e in session.cache.history() if e.status == "ok"), None):
                require_computable(plan.problem, run, forecasts)  # Before any run is paid for.
            method = Method("uncertainty", PosteriorDesign, None)
            if ending := session.spend(method, budget, origin="question", observers=observers):
                logger.warning("%s", ending)
    return uncertainty(plan.problem, plan.result_with_warnings().evaluations, forecasts)
