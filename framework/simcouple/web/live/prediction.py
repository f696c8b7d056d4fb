"""What if the answer's variables were moved?"""

import json
import threading
from collections.abc import Hashable
from typing import Any

from flask import Blueprint, Response, jsonify, request

from simcouple.errors import StudyError, describe
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design, design_key, plain
from simcouple.running.result import nominal_runs
from simcouple.store.ownership import owner_of
from simcouple.study.by_hand import is_by_hand
from simcouple.study.plan import Plan
from simcouple.uq.prediction import Predictor
from simcouple.web.live.study import LiveStudy
from simcouple.web.page import Page
from simcouple.web.what_if import outline, predicted, simulated, unpredicted

_PATIENCE = 1.0  # Seconds that a request waits for its prediction, before it is told to ask again.
_REFIT_AT = 1.1  # While a study runs, its models are kept until it has this many times the runs.


def prediction_routes(study: LiveStudy) -> Blueprint:
    """Return the route that gives what can be moved, or with a `design` what that would give."""
    routes, models = Blueprint("prediction", __name__), Models()

    @routes.get("/prediction")
    def prediction() -> Response:
        page = study.shown()
        result = page.findings.result
        if "design" not in request.args:
            return jsonify(
                **outline(result.problem, page.answer.evaluation), edition=_edition(page)
            )
        design = _design(result.problem, request.args["design"])
        run = next((run for run in reversed(nominal_runs(result)) if run.variables == design), None)
        return jsonify(
            predicted=models.predict(page, design), simulated=run and simulated(result.problem, run)
        )

    return routes


class Models:
    """Predicts one design at a time, in a thread of its own, so that no fit holds up the server."""

    def __init__(self) -> None:
        self._busy = threading.Lock()
        self._fitted: tuple[Plan, frozenset[Hashable], Predictor] | None = None
        self._ready: dict[Hashable, dict[str, Any]] = {}

    def predict(self, page: Page, design: Design) -> dict[str, Any] | None:
        """Return a design's prediction, or None if it has to be asked for again."""
        key = _edition(page), design_key(design)
        if key not in self._ready and self._busy.acquire(blocking=False):
            worker = threading.Thread(target=self._work, args=(page, design, key), daemon=True)
            worker.start()
            worker.join(_PATIENCE)
        return self._ready.pop(key, None)

    def _work(self, page: Page, design: Design, key: Hashable) -> None:
        try:
            found = predicted(page.plan.problem, self._predictor(page), design)
        except Exception as error:  # Else the page would ask for ever.
            found = unpredicted(describe(error))
        self._ready[key] = found
        self._busy.release()

    def _predictor(self, page: Page) -> Predictor:
        plan, runs = page.plan, page.findings.result.evaluations
        marks = frozenset((run.id, run.started, run.status) for run in runs)
        if self._fitted and self._fitted[0] is plan:
            _, known, predictor = self._fitted
            is_recent = known < marks and len(marks) < _REFIT_AT * len(known)
            if known == marks or (is_recent and _is_running(plan)):
                return predictor
        by_hand = is_by_hand(plan.pipeline)
        predictor = Predictor(plan.problem, runs, scatters=False, by_hand=by_hand, has_budget=False)
        self._fitted, self._ready = (plan, marks, predictor), {}
        return predictor


def _edition(page: Page) -> str:
    """Return what changes when the study is edited, and no earlier prediction holds."""
    return str(id(page.plan))


def _is_running(plan: Plan) -> bool:
    return bool(plan.results_folder and owner_of(plan.results_folder))


def _design(problem: Problem, text: str) -> Design:
    """Read a whole design from JSON. As for `simcouple predict`, it may pass the bounds."""
    try:
        given = json.loads(text)
        if not isinstance(given, dict) or given.keys() != {v.name for v in problem.variables}:
            raise ValueError("A design has a value for each of the study's variables, and no other")
        return {v.name: v.coerce(plain(given[v.name], v.name)) for v in problem.variables}
    except json.JSONDecodeError as error:
        raise StudyError(f"The design is not JSON: {error}.") from None
    except ValueError as error:
        raise StudyError(f"{error}.") from None
