"""A decision as the page's scripts need it."""

from typing import Any

from simcouple.decision.snapshot import Snapshot
from simcouple.decision.solution import Solution, key_of
from simcouple.decision.wording import name_of


def decision_data(decision: Snapshot) -> dict[str, Any]:
    """Return what the sliders, the front's scatter and the MDP plot are drawn from."""
    steps, current = decision.steps, decision.current
    last = steps[-1] if steps and not steps[-1].outdated else None
    refined = next((step for step in reversed(steps) if step.trials), None)
    marked = [current, *(last.solutions if last else ())]
    return {
        "current": _point(current) | {"chosen": bool(decision.chosen), "name": name_of(current)},
        "ideal": decision.ideal,
        "nadir": decision.nadir,
        "interpolated": [solution.objectives for solution in marked if solution.interpolated],
        "refinable": last.number if last and not last.interpolated else None,
        "refined": refined
        and {
            "number": refined.number,
            "methods": [target.method for target in refined.targets],
            "trials": [vars(trial) for trial in refined.trials],
        },
    }


def _point(solution: Solution) -> dict[str, Any]:
    return {
        "key": key_of(solution),
        "objectives": solution.objectives,
        "interpolated": solution.interpolated,
    }
