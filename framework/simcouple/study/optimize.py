"""A study of a Python function in one call, and its problem alone."""

import copy
import logging
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from simcouple.contracts import Context, Control, Manifest
from simcouple.errors import EXHAUSTED, SimulationError, UnavailableError, describe
from simcouple.options import Options
from simcouple.pipeline.stage import Stage
from simcouple.problem.problem import Problem
from simcouple.problem.values import Values
from simcouple.registry import installed
from simcouple.running.result import Result
from simcouple.running.resuming.changes import HistoryChoice
from simcouple.study.faults import Faults
from simcouple.study.loading import read_plan
from simcouple.study.pipeline import read_pipeline
from simcouple.study.plugins import DEFAULT_OPTIMIZER, Choice
from simcouple.study.study import RETAINED, warn_if_all_failed

logger = logging.getLogger("simcouple")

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
    in_process = workers == 1
    document = {
        **_problem_sections(
            variables, minimize, maximize, constraints, constants, derived, observations
        ),
        "uncertain": uncertain or {},
        "optimizer": optimizer,
        "launcher": {
            "plugin": _InProcessLauncher if in_process else "python",
            "function": simulate,
        },
        "run": {
            "budget": budget,
            "workers": workers,
            "seed": seed,
            "replications": replications,
            "retries": retries,
            "target": target,
            "patience": patience,
            "max_time": max_time,
        },
    }
    plan = read_plan(
        document, Path.cwd(), faults, None if results is None else Path(results).absolute()
    )
    _report(faults)
    # A function has no fingerprint, and stored runs hold whichever launcher has called it.
    (launcher,) = plan.pipeline.modules
    stage = Stage(launchers=(replace(launcher, table={"plugin": "python"}, manifest=Manifest()),))
    pipeline = replace(plan.pipeline, stages=(stage,), in_process=in_process)
    plan = replace(plan, pipeline=pipeline, retained=RETAINED)
    plan = plan.adjusted(keep="none" if results is None and workers > 1 else None)
    return warn_if_all_failed(plan.run(history=history))


def make_problem(
    variables: Mapping[str, Mapping[str, Any]],
    *,
    minimize: Formulas = (),
    maximize: Formulas = (),
    constraints: Formulas = (),
    constants: Values | None = None,
    derived: Mapping[str, str] | None = None,
    observations: Mapping[str, Mapping[str, Any]] | None = None,
) -> Problem:
    """Return the problem that `optimize` would solve, to drive or test an optimizer by hand.

    The arguments are those of `optimize`. `StudyError` names all that is wrong with them.
    """
    faults = Faults("")
    document = _problem_sections(
        variables, minimize, maximize, constraints, constants, derived, observations
    )
    problem = read_pipeline(document, Path.cwd(), installed(), faults).problem
    _report(faults)
    return problem


def _report(faults: Faults) -> None:
    """Raise the faults if there are any, and else log the warnings."""
    faults.raise_any()
    for warning in faults.warnings:
        logger.warning("%s", warning)


def _problem_sections(
    variables: Mapping[str, Any] | None,
    minimize: Formulas,
    maximize: Formulas,
    constraints: Formulas,
    constants: Values | None,
    derived: Mapping[str, str] | None,
    observations: Mapping[str, Any] | None,
) -> dict[str, Any]:
    """Return these arguments as a study file would write them."""
    objectives = {name: {"minimize": text} for name, text in _named(minimize).items()}
    for name, text in _named(maximize).items():
        objectives[name] = {**objectives.get(name, {}), "maximize": text}
    return {
        "variables": variables or {},
        "constants": constants or {},
        "derived": derived or {},
        "observations": observations or {},
        "objectives": objectives,
        "constraints": _named(constraints),
    }


def _named(formulas: Formulas | None) -> Mapping[str, Any]:
    if isinstance(formulas, Mapping):
        return formulas
    several = isinstance(formulas, Iterable) and not isinstance(formulas, str)
    listed: Any = formulas if several else [] if formulas is None else [formulas]
    return {str(x.get("expression") if isinstance(x, Mapping) else x): x for x in listed}


class _InProcessOptions(Options):
    function: Any


class _InProcessLauncher:
    """Calls the function where a debugger can reach it. It need not be one that can be pickled."""

    Options = _InProcessOptions

    def __init__(self, options: _InProcessOptions, context: Context) -> None:
        self._function: Function = options.function

    def launch(self, values: Values, folder: Path, control: Control) -> Values:
        own = {name: value for name, value in values.items() if name not in ("python", "study_dir")}
        try:
            return self._function(copy.deepcopy(own))
        except (SimulationError, UnavailableError):
            raise
        except (Exception, SystemExit) as error:
            if isinstance(error, OSError) and error.errno in EXHAUSTED:
                raise
            raise SimulationError("error", describe(error)) from error
