"""A study of a Python function, in one call."""

import copy
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simcouple.contracts import Control
from simcouple.errors import EXHAUSTED, SimulationError, UnavailableError, describe
from simcouple.pipeline.stage import Module, Stage
from simcouple.problem.values import Values
from simcouple.running.result import Result
from simcouple.running.resuming.changes import HistoryChoice
from simcouple.study.faults import Faults
from simcouple.study.loading import logger, read_plan
from simcouple.study.plugins import DEFAULT_OPTIMIZER, Choice
from simcouple.study.study import RETAINED, warn_if_all_failed

Function = Callable[[dict[str, Any]], Mapping[str, Any]]
Formulas = str | Iterable[str] | Mapping[str, Any]
"""One formula or several, each named by its own text; or a dict of them by name."""


def optimize(
    simulate: Function,
    *,
    variables: Mapping[str, Mapping[str, Any]] | None = None,
    uncertain: Mapping[str, Mapping[str, Any]] | None = None,
    minimize: Formulas = (),
    maximize: Formulas = (),
    constraints: Formulas = (),
    constants: Values | None = None,
    derived: Mapping[str, str] | None = None,
    observations: Mapping[str, Mapping[str, Any]] | None = None,
    optimizer: Choice = DEFAULT_OPTIMIZER,
    budget: int | None = None,
    workers: int = 1,
    seed: int | None = None,
    replications: int = 1,
    retries: int = 0,
    target: float | None = None,
    patience: int | None = None,
    max_time: float | str | None = None,
    results: str | os.PathLike[str] | None = None,
    history: HistoryChoice | None = None,
) -> Result:
    """Optimize a function from a dict of values to a dict of outputs. If it raises, that run fails.

    The arguments are the keys of a study file. With one worker the function is called in this
    process. Nothing is kept on disk unless `results` names a folder; the same call then resumes,
    and takes the function to be unchanged unless `history` is `"fresh"`.
    """
    faults = Faults("")
    if not callable(simulate):
        faults.add("simulate", f"should be a function, not {simulate!r:.60}")
    objectives = {name: {"minimize": text} for name, text in _named(minimize).items()}
    for name, text in _named(maximize).items():
        objectives[name] = {**objectives.get(name, {}), "maximize": text}
    run = {"budget": budget, "workers": workers, "seed": seed, "replications": replications}
    document = {
        "variables": variables or {},
        "uncertain": uncertain or {},
        "constants": constants or {},
        "derived": derived or {},
        "observations": observations or {},
        "objectives": objectives,
        "constraints": _named(constraints),
        "optimizer": optimizer,
        # Only a function that goes to other processes must be one that can be pickled.
        "launcher": {"plugin": "python", "function": dict if workers == 1 else simulate},
        "run": {
            **run,
            "retries": retries,
            "target": target,
            "patience": patience,
            "max_time": max_time,
        },
    }
    plan = read_plan(
        document, Path.cwd(), faults, None if results is None else Path(results).absolute()
    )
    faults.raise_any()
    for warning in faults.warnings:
        logger.warning("%s", warning)
    (in_workers,) = plan.pipeline.stages[0].launchers
    launcher = _InProcess(simulate) if workers == 1 else in_workers.plugin
    stage = Stage(launchers=(Module("launcher", "launcher", {"plugin": "python"}, launcher),))
    pipeline = replace(plan.pipeline, stages=(stage,), in_process=workers == 1)
    plan = replace(plan, pipeline=pipeline, retained=RETAINED)
    plan = plan.adjusted(keep="none" if results is None and workers > 1 else None)
    return warn_if_all_failed(plan.run(history=history))


def _named(formulas: Formulas | None) -> Mapping[str, Any]:
    if isinstance(formulas, Mapping):
        return formulas
    several = isinstance(formulas, Iterable) and not isinstance(formulas, str)
    listed: Any = formulas if several else [] if formulas is None else [formulas]
    return {str(x.get("expression") if isinstance(x, Mapping) else x): x for x in listed}


@dataclass(frozen=True)
class _InProcess:
    """The launcher that calls the function where a debugger can reach it."""

    function: Function

    def launch(self, values: Values, folder: Path, control: Control) -> Values:
        own = {name: value for name, value in values.items() if name not in ("python", "study_dir")}
        try:
            return self.function(copy.deepcopy(own))
        except (SimulationError, UnavailableError):
            raise
        except (Exception, SystemExit) as error:
            if isinstance(error, OSError) and error.errno in EXHAUSTED:
                raise
            raise SimulationError("error", describe(error)) from error
