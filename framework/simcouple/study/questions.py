"""Questions to a study. Each answers from the stored runs, after any new ones that it may spend."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from simcouple.calibration.answer import uncertainty
from simcouple.calibration.design import PosteriorDesign
from simcouple.calibration.forecasts import parse_forecasts, require_computable
from simcouple.calibration.inverse import require_calibration
from simcouple.errors import StudyError
from simcouple.problem.expressions import Expression
from simcouple.running.changes import HistoryChoice
from simcouple.running.reporting import Observer
from simcouple.running.session import Session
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
    if 0 < budget < (each := plan.settings.replications):
        raise StudyError(f"budget: {budget} is less than the {each} replications of one design.")
    if budget or history:
        with plan.session(history) as session:
            _spend(session, budget, forecasts, observers)
    return uncertainty(plan.problem, plan.result_with_warnings().evaluations, forecasts)


def _spend(
    session: Session,
    budget: int,
    forecasts: Mapping[str, Expression],
    observers: Sequence[Observer],
) -> None:
    """Check the forecasts on a stored run, or else on a first new one, before paying for more."""
    method, cache = Method("uncertainty", PosteriorDesign, None), session.cache
    end = cache.spent("question") + budget
    if forecasts and budget and not any(e.status == "ok" for e in cache.history()):
        session.spend(method, session.settings.replications, origin="question", observers=observers)
    if run := next((e for e in cache.history() if e.status == "ok"), None):
        require_computable(session.pipeline.problem, run, forecasts)
    rest = end - cache.spent("question")
    if ending := session.spend(method, rest, origin="question", observers=observers):
        logger.warning("%s", ending)
