"""From a study's tables to a plan, with all of its faults reported together."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from simcouple.contracts import close
from simcouple.options import validate
from simcouple.pipeline.pipeline import Pipeline
from simcouple.pipeline.stage import reach
from simcouple.problem.problem import Problem
from simcouple.registry import Registry
from simcouple.running.settings import RunSettings
from simcouple.study.by_hand import is_by_hand
from simcouple.study.document import read_document
from simcouple.study.faults import Faults
from simcouple.study.pipeline import read_pipeline
from simcouple.study.plan import Plan
from simcouple.study.plugins import DEFAULT_OPTIMIZER, Choice, chosen
from simcouple.study.sections.statistics import check_statistics

logger = logging.getLogger("simcouple")

_ROBUST = "goals that hold statistics of the scatter have a search of their own"


def load(
    path: Path,
    purpose: Literal["read", "check", "run"] = "check",
    optimizer: Choice | None = None,
    **settings: Any,
) -> Plan:
    """Read a study file, or raise `StudyError` with all that is wrong for this purpose.

    To read stored results, its optimizer is not even imported.
    """
    faults, document = Faults(str(path)), read_document(path)
    results = results_folder(path)
    plan = read_plan(document, results.parent, faults, results)
    plan = replace(plan, optimizer=chosen(plan.optimizer, optimizer, DEFAULT_OPTIMIZER))
    plan = plan.adjusted(**settings)
    if purpose != "read":
        _check_search(plan, faults, to_run=purpose == "run")
    is_local = plan.settings.executor == {"plugin": "local"}
    if (purpose == "run") if is_by_hand(plan.pipeline) else (faults and is_local):
        for fault in plan.pipeline.missing:
            faults.add("", fault)
    faults.raise_any()
    for warning in [*faults.warnings, *_idle_variables(plan.pipeline)] if purpose != "read" else ():
        logger.warning("%s: %s", path, warning)
    return plan


def results_folder(study: Path) -> Path:
    """Return where a study file's results are kept, which is beside it."""
    return (study.absolute().parent.resolve() / study.name).with_suffix(".results")


def read_plan(
    document: Mapping[str, Any], folder: Path, faults: Faults, results: Path | None
) -> Plan:
    """Return the study as far as it is well written, noting each fault."""
    registry, settings = Registry(), RunSettings()
    pipeline = read_pipeline(document, folder, registry, faults)
    with faults.at("run"):
        settings = validate(RunSettings, document.get("run", {}))
    if not faults:
        check_statistics(pipeline, settings.replications, faults)
    if (
        settings.target is not None
        and len(faults.table("objectives", document.get("objectives", {}))) != 1
    ):
        faults.add("run.target", "a target goes with exactly one objective")
    if settings.patience and not document.get("objectives"):
        faults.add("run.patience", "with no objective, nothing can improve")
    optimizer = document.get("optimizer", {})
    named = isinstance(optimizer, Mapping) and "plugin" not in optimizer and optimizer.get("name")
    if isinstance(named, str) and named in registry.listing("optimizer"):
        faults.add("optimizer.name", f'this is only a label. Write plugin = "{named}"')
    return Plan(
        source=faults.source,
        pipeline=pipeline,
        optimizer={"plugin": optimizer}
        if isinstance(optimizer, str)
        else faults.table("optimizer", optimizer),
        settings=settings,
        registry=registry,
        results_folder=results,
    )


def _check_search(plan: Plan, faults: Faults, to_run: bool) -> None:
    """Check the optimizer, but not against a problem whose faulty parts are missing."""
    whole = not faults
    with faults.at("run.executor"):
        executor = chosen(plan.settings.executor, None, "local")
        plan.registry.configure("executor", executor, plan.pipeline.study_dir)
    with faults.at("optimizer"):
        method = plan.method(problem=plan.problem if whole else Problem(()))
        if whole and not method.refusal(plan.problem):
            close(method.build(plan.problem, plan.settings.budget, np.random.default_rng()))
        if whole and to_run:
            plan.require_aim(method, faults)
        if method.draws and dict(plan.optimizer) != {"plugin": DEFAULT_OPTIMIZER}:
            faults.warnings.append(f"optimizer: {_ROBUST}, so this one is not used.")
        for key in ("target", "patience") if method.draws else ():
            if getattr(plan.settings, key) is not None:
                faults.warnings.append(f"run.{key}: {_ROBUST}, which spends its whole budget.")


def _idle_variables(pipeline: Pipeline) -> Iterator[str]:
    """Yield a warning for each variable that never reaches the simulator."""
    problem, reaches = pipeline.problem, reach(pipeline.problem, pipeline.modules)
    judged = problem.roots(name for goal in problem.goals.values() for name in goal.names)
    for name in (variable.name for variable in problem.variables if not reaches(variable.name)):
        if name in judged:
            effect = "so a design that differs from a run in it alone is no evaluation"
            yield f"variables.{name}: this variable never reaches the simulator, {effect}."
        else:
            yield f"variables.{name}: nothing uses this variable."
    for each in problem.scatter.uncertain:
        if not (each.simulated or each.name in judged):
            yield f"uncertain.{each.name}: nothing uses this input."
