"""A run's objectives and constraints in words, for the terminal and the notebook."""

from simcouple.formats import estimated, probable, shown
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.goals import Objective
from simcouple.problem.problem import Problem
from simcouple.problem.standing import Standing
from simcouple.uq.rewriting import allowed_risk, risk

_SLIGHT = 0.2  # An interval that passes the allowed risk by this share of it raises no doubt.


def objective_text(problem: Problem, objective: Objective, evaluation: Evaluation) -> str:
    """Return an objective's value with its unit: the estimate first, if there is one."""
    measured = shown(evaluation.objectives[objective.name], objective.unit)
    estimate = evaluation.estimates and evaluation.estimates["objectives"][objective.name]
    if not estimate or estimate["low"] == estimate["high"]:
        return measured
    value, interval = estimated(estimate)
    own = "" if problem.is_robust else f"; this run gave {measured}"
    return f"{shown(value, objective.unit)} (estimated, {interval}{own})"


def constraint_text(problem: Problem, standing: Standing) -> str:
    """Return how a constraint stands, with its margin or its risk."""
    allowed = allowed_risk(problem, standing.constraint)
    where, unit = standing.element and f" at {standing.element}", standing.constraint.unit
    if standing.margin is None:
        state = "EMPTY, so it checks nothing"
    elif standing.estimate:
        word = "BROKEN" if standing.margin < 0 else standing.state
        what, (value, interval) = "margin", estimated(standing.estimate)
        if allowed is not None:
            what, (value, interval) = "risk", probable(risk(standing.estimate, allowed))
        state = f"{word}, {what} {shown(value, unit)} (estimated, {interval})"
        if allowed is not None and -standing.estimate["low"] <= _SLIGHT * allowed:
            return state
    elif standing.margin < 0:
        state = f"BROKEN by {shown(-standing.margin, unit)}{where}"
    else:
        state = f"{standing.state}, margin {shown(f'{standing.margin:.3g}', unit)}{where}"
    return f"{state} (in doubt: {'; '.join(standing.doubts)})" if standing.doubts else state
