"""Outputs that are vectors, as curves."""

from typing import Any

from simcouple.problem.evaluation import Evaluation
from simcouple.running.result import Result
from simcouple.study.plan import Plan


def curves_of(plan: Plan, result: Result, answer: Evaluation | None, live: bool) -> Any:
    """Return the curves that a page holds."""
    return None
