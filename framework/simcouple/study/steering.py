"""What another process may ask of a study, whether it is running or not."""

from pathlib import Path

from simcouple.errors import StudyError
from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.values import Design
from simcouple.running.cache import ResultCache
from simcouple.running.resuming.fingerprints import simulator_constants
from simcouple.running.resuming.receipts import Receipts
from simcouple.running.steering import additions, last_run
from simcouple.running.steering.status import StudyStatus
from simcouple.running.stopping import broken_constraint
from simcouple.store.inbox import Message, deliver
from simcouple.store.store import Store
from simcouple.study.loading import load, results_folder
from simcouple.study.plan import Plan


def status_of(results: Path | None, pipeline: Pipeline | None = None) -> StudyStatus:
    """Return what a study is doing now. That needs no study file, which may be in mid-edit."""
    with Store.viewed(results) as store:
        return StudyStatus.of(store, pipeline)


def results_of(study: Path) -> Path:
    """Return a study's results folder without reading its file, unless there is no such folder."""
    if not (folder := results_folder(study)).is_dir():
        load(study, "read")  # It names the fault, if the path is no study's.
    return folder


def stop(study: Path, how: str) -> Message:
    """Have the owner stop: "now", or by "detach", or else once its runs have finished.

    The reply names the `owner`. With none, it has how many of the runs that an earlier call left
    were `ended`.
    """
    results = results_of(study)

    def alone() -> Message:
        if how != "now" or not status_of(results).having("left"):
            return {"ended": 0}
        plan = load(study, "read")
        with plan.owned() as stages, plan.executors() as executors:
            return {"ended": Receipts(stages, executors).end_left()}

    return deliver(results, {"kind": "stop", "how": how}, alone)


def set_budget(plan: Plan, budget: int) -> None:
    """Replace the budget as `--budget` does, until the next `run` or an edit of the file's."""
    note = {"budget": budget, "written": plan.settings.budget}

    def alone() -> Message:
        with Store.owned(plan.results_folder) as store:
            last_run.amend(store, **note)
        return {}

    deliver(plan.results_folder, {"kind": "budget", "note": note}, alone)


def add(plan: Plan, design: Design, simulates: bool = True) -> Message:
    """Have the owner take a design next, or else simulate it here.

    With no owner it is only stored as waiting if runs were left, or unless this call `simulates`.
    """
    variables = {variable.name: design[variable.name] for variable in plan.problem.variables}
    if skipped := plan.problem.screen(variables):
        raise StudyError(
            f'This design breaks the constraint "{broken_constraint(skipped)}", whatever it gives. '
            '"simcouple check" simulates it all the same, and stores nothing.'
        )
    request = additions.request_for(design, simulator_constants(plan.pipeline))

    def alone() -> Message:
        # Runs that were left hold the workers, as it were.
        if not simulates or status_of(plan.results_folder).having("left"):
            with plan.owned() as stages:
                cache = ResultCache(plan.pipeline, stages.store.records(), stages.store.last_id())
                return additions.add(request, stages.store, cache)[0]
        with plan.session() as session:
            return session.add(request)

    return deliver(plan.results_folder, request, alone)
