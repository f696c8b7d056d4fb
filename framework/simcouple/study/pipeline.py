"""Builds a study's problem and stages together, and checks the names that join them."""

import functools
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from simcouple.contracts import Context
from simcouple.errors import suggest
from simcouple.pipeline.pipeline import Pipeline
from simcouple.pipeline.stage import Stage, reach
from simcouple.pipeline.versions import FileVersions
from simcouple.problem.expressions import Expression, Lifted, follows_from
from simcouple.problem.observations import COLUMNS
from simcouple.problem.problem import Problem, keyed_formulas, statistics_of
from simcouple.registry import Registry
from simcouple.study.faults import Faults
from simcouple.study.plugins import add_plugin_files
from simcouple.study.sections.names import Names
from simcouple.study.sections.problem import data_files, read_problem
from simcouple.study.sections.stages import SECTIONS, StageReader

KEYS = (
    *("plugins", "variables", "uncertain", "constants", "derived", "observations", "objectives"),
    *("constraints", "optimizer", "stages", "run", *SECTIONS),
)


def read_pipeline(
    document: Mapping[str, Any], folder: Path, registry: Registry, faults: Faults
) -> Pipeline:
    """Return the problem and its stages as far as they are well written, noting each fault."""
    for key in document.keys() - KEYS:
        faults.add(key, f"unknown section.{suggest(key, KEYS)}")
    files = add_plugin_files(registry, document.get("plugins", []), folder, faults)
    names = Names(faults)
    problem = read_problem(document, folder, names, faults)
    context = Context(folder, problem.variables, problem.constants)
    stages = StageReader(registry, context, problem, names, faults).read(document)
    problem = _with_reach(problem, stages)
    stage_constants = [name for stage in stages for name in stage.constants]
    for key, formula in keyed_formulas(problem).items():
        names.require(formula.names, key, also=[*stage_constants, "seed"])
    for key, goal in problem.goals.items():
        for name in goal.names & {o.name for o in problem.objectives} - names.declared.keys():
            if not names.open and key != f"objectives.{name}":
                advice = "Give its formula a name under [derived], and use that in both"
                faults.add(key, f'"{name}" is an objective, which is no value. {advice}')
        if not faults.has(key):
            names.require(goal.names, key)
    _check_stage_outputs(problem, stages, faults)
    _check_observations(problem, stages, faults)
    if not faults:
        _try_formulas(problem, faults)
    files += [folder / name for name in data_files(document)] if not faults else []
    blueprint = functools.partial(_rebuild, document, folder)
    return Pipeline(problem, stages, folder, blueprint, FileVersions(folder), files)


def _with_reach(problem: Problem, stages: Sequence[Stage]) -> Problem:
    """Return the problem with those of its scattered inputs marked that no module reads."""
    reaches = reach(problem, [module for stage in stages for module in stage.modules])
    inputs = tuple(replace(each, simulated=reaches(each.name)) for each in problem.scatter.inputs)
    return replace(problem, scatter=replace(problem.scatter, inputs=inputs))


def _check_stage_outputs(problem: Problem, stages: Sequence[Stage], faults: Faults) -> None:
    """Note each `STAGE.output` that a stage whose outputs are all declared does not give."""
    formulas = keyed_formulas(problem)
    for stage in stages if not faults else ():
        gives = [module.manifest.gives for module in stage.modules]
        known = {name for names in gives for name in names or ()}
        for key, formula in (formulas | problem.goals).items():
            used = {path[1] for path in formula.paths if path[0] == stage.name and path[1:]}
            for name in sorted(used - known) if None not in gives else ():
                faults.add(
                    key, f'the stage "{stage.name}" gives no "{name}".{suggest(name, known)}'
                )


def _check_observations(problem: Problem, stages: Sequence[Stage], faults: Faults) -> None:
    """Note each column that no set has, and each set that a module would read."""
    for key, formula in (keyed_formulas(problem) | problem.goals).items():
        for name, *columns in sorted(p for p in formula.paths if p[0] in problem.observations):
            if columns and columns[0] not in COLUMNS:
                faults.add(key, f'"{name}" has no "{columns[0]}". It has {", ".join(COLUMNS)}')
    for module in (module for stage in stages for module in stage.modules):
        for name in sorted(problem.roots(module.manifest.uses or ()) & problem.observations.keys()):
            advice = "For the simulator, read the file under [constants]"
            faults.add(module.key, f'"{name}" holds observations, which only goals read. {advice}')


def _try_formulas(problem: Problem, faults: Faults) -> None:
    """Compute what needs no output for one design, to find a wrong index or type before a run."""
    # Only what a formula reads is lifted: a template may use a list of lists that differ in length.
    lifted = Lifted({**problem.constants, **problem.middle})
    scope = ChainMap[str, Any]({}, lifted)  # type: ignore[arg-type]
    for key, formula in keyed_formulas(problem).items():
        with faults.at(key):
            if follows_from(formula, scope):
                scope[key.partition(".")[2]] = formula.batch(scope)
    formulas = [(f"constraints.{c.name}", side) for c in problem.constraints for side in c.sides]
    for key, goal in problem.goals.items():
        formulas += [(key, Expression(each.argument)) for each in statistics_of(problem, goal)]
    for key, formula in *formulas, *problem.goals.items():
        with faults.at(key):
            if follows_from(formula, scope) and not faults.has(key):
                formula.batch(scope)


def _rebuild(document: Mapping[str, Any], home: Path, folder: Path) -> Pipeline:
    faults = Faults("")
    pipeline = read_pipeline(document, folder, Registry(), faults)
    faults.raise_any()
    return replace(pipeline, home=home)
