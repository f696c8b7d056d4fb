"""What the page may ask of a dialogue."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from simcouple.decision.snapshot import Snapshot
from simcouple.decision.solution import Solution, key_of
from simcouple.errors import StudyError
from simcouple.web.live.study import LiveStudy


class Action(BaseModel):
    """One press of a button."""

    model_config = ConfigDict(extra="forbid", strict=True)

    name: Literal[
        "classify",
        "aim",
        "between",
        "project",
        "choose",
        "withdraw",
        "save",
        "drop",
        "refine",
        "cancel",
    ]
    solution: str = Field("", max_length=2000)
    """The key of the solution to act on. For a classification, the one that the sliders show."""
    current: str = Field("", max_length=2000)
    """For `between`: the key of the solution that the page shows as the current one."""
    wishes: dict[str, str | float] = {}
    interpolate: bool = False
    step: int = 0
    runs: int | None = None


def perform(action: Action, study: LiveStudy) -> None:
    """Do what was asked, or raise `StudyError` with why it cannot be done."""
    match action.name:
        case "cancel":
            study.refiner.cancel()
        case "choose":
            study.decision.choose(_solution(action.solution, study.look().now))
        case "withdraw":
            study.decision.withdraw(action.solution)
        case _:
            _converse(action, study)


def _converse(action: Action, study: LiveStudy) -> None:
    page, dialogue = study.look(), study.dialogue
    if dialogue is None or (decision := page.decision) is None:
        raise StudyError("A decision needs two objectives or more, and a feasible run.")
    match action.name:
        case "refine":
            if page.fault:
                raise StudyError(f"Nothing is simulated for now. {page.fault}")
            study.refiner.start(dialogue, action.step, action.runs, page.now.state)
        case "aim":
            dialogue.aim(action.wishes, interpolate=action.interpolate)
        case "classify":
            base = _solution(action.solution, decision)
            dialogue.classify(action.wishes, base=base, interpolate=action.interpolate)
        case "between":
            other = _solution(action.solution, decision)
            current = _solution(action.current, decision) if action.current else decision.current
            dialogue.between(current, other, interpolate=action.interpolate)
        case "project":
            dialogue.project(_solution(action.solution, decision))
        case "save":
            dialogue.save(_solution(action.solution, decision))
        case "drop":
            dialogue.drop(_solution(action.solution, decision))


def _solution(key: str, decision: Snapshot) -> Solution | int:
    if key.isdecimal():
        return int(key)
    found = (solution for step in decision.steps for solution in step.solutions)
    for solution in decision.current, *decision.shortlist, *found:
        if key_of(solution) == key:
            return solution
    raise StudyError("That solution is no longer part of the decision.")
