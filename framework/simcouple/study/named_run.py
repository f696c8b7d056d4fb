"""The run that `--from` names."""

from simcouple.errors import StudyError
from simcouple.problem.evaluation import Evaluation
from simcouple.running.result import Result, has_begun
from simcouple.study.plan import Plan


def named_run(plan: Plan, result: Result, name: str | int) -> Evaluation:
    """Return the run of a number, or the `best` or the `chosen` one, or raise `StudyError`."""
    if not result.evaluations and has_begun(result):
        raise StudyError("--from: no run of the study as it is now has finished.")
    if not result.evaluations:
        raise StudyError('Nothing has been simulated. Start the study with "simcouple run".')
    if name == "best":
        if result.best is None:
            why = "With no feasible design" if plan.problem.objectives else "With no objective"
            raise StudyError(f"{why}, no run is the best. Give a run's number with --from.")
        return result.best
    number = str(_chosen(plan) if name == "chosen" else name)
    if not number.isdecimal():
        raise StudyError(f'--from takes the number of a run, best or chosen, not "{number:.60}".')
    for evaluation in result.evaluations:
        if str(evaluation.id) == number.lstrip("0"):  # Its folder's name has leading zeros.
            return evaluation
    last = result.evaluations[-1].id
    raise StudyError(f"--from: run {number:.60} is not among the results. The last is {last}.")


def _chosen(plan: Plan) -> int:
    from simcouple.decision.storage import Storage

    chosen = Storage(plan.results_folder).read().chosen
    if chosen is None:
        raise StudyError('--from: no design has been chosen. Choose one with "simcouple decide".')
    if chosen.run is None:
        advice = 'Find a real design near it with "project" in "simcouple decide".'
        raise StudyError(f"--from: the chosen point is interpolated, so it has no run. {advice}")
    return chosen.run
