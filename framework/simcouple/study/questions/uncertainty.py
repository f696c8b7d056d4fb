"""The question `uncertainty`: of the scatter about a design, or of a calibration's parameters."""

from typing import Any

from simcouple.calibration import answer as calibration
from simcouple.calibration.design import PosteriorDesign
from simcouple.calibration.inverse import require_calibration
from simcouple.errors import StudyError
from simcouple.problem.problem import fitted_sets
from simcouple.search.method import Method
from simcouple.study.questions.question import Question
from simcouple.uq.risk.answer import uncertainty
from simcouple.uq.risk.design import ScatterDesign, Subject
from simcouple.uq.risk.direct import DirectDesign, direct

_OF_CALIBRATION = ("parameters", "correlations", "undetermined", "at_bound", "sigma", "bands")


def uncertainty_of(
    question: Question, source: str | int | None = None, is_direct: bool = False
) -> dict[str, Any]:
    """Answer for the scatter, or else for the observations, or else for the replications."""
    problem = question.plan.problem
    if problem.scatter:
        return _of_scatter(question, source, is_direct)
    if fitted_sets(problem):
        if source is not None or is_direct:
            raise StudyError(
                "--from and --direct are for the scatter about a design, and this study has none. "
                "Without them, it says how well the observations determine the variables."
            )
        require_calibration(problem)
        runs = question.runs(Method("uncertainty", PosteriorDesign, None))
        return calibration.uncertainty(problem, runs, question.of)
    if question.plan.settings.replications > 1:
        return _of_replications(question, source)
    raise StudyError(
        "Nothing in this study is uncertain. Give a variable a scatter, or add an [uncertain] "
        "table. To learn how well data determine the variables, add an [observations.NAME] table, "
        'and an objective like "sum(NAME.residuals**2)".'
    )


def _of_scatter(question: Question, source: str | int | None, is_direct: bool) -> dict[str, Any]:
    problem, (design, run) = question.plan.problem, question.design(source)
    plugin, answer = (DirectDesign, direct) if is_direct else (ScatterDesign, uncertainty)
    method = Method("uncertainty", plugin, subject := Subject(design, question.of), draws=True)
    scatters = any(each.simulated for each in problem.scatter.inputs)
    runs = question.runs(method, "scatter" if scatters else "question")
    found = {"run": run, **answer(problem, [*runs, *subject.repeats], design, question.of)}
    if fitted_sets(problem):
        try:
            fit = calibration.uncertainty(problem, [run for run in runs if run.nominal])
        except StudyError as error:
            found["warnings"].append(f"The parameters get no intervals. {error}")
        else:
            found |= {key: fit[key] for key in _OF_CALIBRATION}
            apart = "The results range over the scatter alone, with the parameters as they are."
            found["warnings"] += [apart, *fit["warnings"]]
    return found


def _of_replications(question: Question, source: str | int | None) -> dict[str, Any]:
    if question.budget:
        raise StudyError(
            "budget: with no scatter, the answer comes from a design's replications. For more of "
            'them, raise "replications" under [run].'
        )
    design, run = question.design(source)
    runs = question.runs(Method("uncertainty", DirectDesign, None))
    if run is None:
        raise StudyError('No run is the best. Start with "simcouple run", or name one with --from.')
    return {"run": run} | direct(question.plan.problem, runs, design, question.of)
