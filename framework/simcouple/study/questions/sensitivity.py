"""The question `sensitivity`."""

from typing import Any

from simcouple.errors import StudyError
from simcouple.problem.values import Design
from simcouple.search.method import Method
from simcouple.study.questions.question import Question
from simcouple.uq.results import between_limits, measured_results
from simcouple.uq.sensitivity.answer import sensitivity
from simcouple.uq.sensitivity.filling import SpaceFilling
from simcouple.uq.sensitivity.populations import populations


def sensitivity_of(
    question: Question, over: str | None = None, source: str | int | None = None
) -> dict[str, Any]:
    """Say which inputs matter: those that scatter about a design, or else the variables."""
    problem, about = question.plan.problem, _about(question, over, source)
    population = populations(problem, [], about)[0]
    if not len(population.axes):
        raise StudyError("The study has no variable that can vary.")
    draws = about is not None
    is_simulated = draws and any(each.simulated for each in problem.scatter.inputs)
    method = Method("sensitivity", SpaceFilling, population, draws)
    runs = question.runs(method, "scatter" if is_simulated else "question")
    found = sensitivity(problem, runs, measured_results(problem, question.of, runs), about)
    for name, limited in between_limits(problem, question.of, runs, not problem.scatter).items():
        found["results"][name]["formula"] = limited.text
    return found


def _about(question: Question, over: str | None, source: str | int | None) -> Design | None:
    """Return the design about which the inputs scatter, or None to range over the variables."""
    problem = question.plan.problem
    if over not in (None, "variables", "uncertain"):
        raise StudyError(f'--over takes "variables" or "uncertain", not {over!r:.60}.')
    if over == "uncertain" and not problem.scatter:
        raise StudyError(
            '--over: the study has no [uncertain] inputs, and no variable a "scatter".'
        )
    if over == "variables" or not problem.scatter:
        if source is not None:
            raise StudyError("--from: indices over the variables' bounds belong to no one design.")
        return None
    return question.design(source)[0]
