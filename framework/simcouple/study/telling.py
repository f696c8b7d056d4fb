"""`tell`: the answer to one design that `ask` gave out."""

import difflib
import logging
import re
import tomllib
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

from simcouple.errors import StudyError, suggest
from simcouple.exchange.columns import FULL_NAME
from simcouple.exchange.importing import (
    Row,
    needed_outputs,
    nested,
    require_usable,
    root_of,
)
from simcouple.files.decimals import holds_number
from simcouple.files.numbers import parse_number
from simcouple.formats import listed, shown
from simcouple.pipeline.jobs import Simulation
from simcouple.problem.domains import Listed
from simcouple.problem.evaluation import Failure
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design, Values, flatten, plain
from simcouple.running.ask_and_tell.logbook import requests_in
from simcouple.running.resuming.changes import HistoryChoice
from simcouple.running.resuming.fingerprints import simulator_constants
from simcouple.store.record import IMPORTED, Record, request_of
from simcouple.store.store import Store
from simcouple.study.importing import Taken, hand_in, still_pending
from simcouple.study.plan import Plan

logger = logging.getLogger("simcouple")

_MISSPELT = 0.7  # An output whose name is this much like a variable's may be meant for that.


def tell(
    plan: Plan,
    number: int,
    values: Values,
    *,
    failed: bool = False,
    cancel: bool = False,
    correct: bool = False,
    history: HistoryChoice | None = None,
) -> Taken:
    """Store a design's outputs, with any variables as they were really set; or end its request.

    If `correct`, this takes the place of all that was told under the id before.
    """
    if not isinstance(number, Integral) or isinstance(number, bool):
        raise StudyError(f"id: should be the number that ask gave, not {number!r:.60}.")
    if cancel and (failed or values):
        raise StudyError("A design that is cancelled has no values, and has not failed.")
    asked, last = _settings(plan, number := int(number))
    settings, where = asked if correct else last, f"Design {number}"
    try:
        rows = [] if cancel else [_row(plan, settings, values, failed, where)]
    except ValueError as error:
        fault = str(error).removeprefix(f"{where}: ").removesuffix(".")
        stop = "" if fault.endswith("?") else "."
        raise StudyError(f"{where}: {fault}{stop} Nothing was stored.") from None
    taken = hand_in(plan, rows, history, told=number, replace=correct)
    if taken.entered:
        _mention_settings(asked, rows[0].record.variables)
        _mention_other_outputs(plan.problem, rows[0].outputs)
    return taken


def _mention_settings(asked: Values, used: Design) -> None:
    before = dict(flatten(asked))
    if moved := [f"{n} = {shown(x)}" for n, x in flatten(used) if x != before.get(n)]:
        logger.info("Set otherwise than asked: %s.", ", ".join(moved))


def _mention_other_outputs(problem: Problem, outputs: Values) -> None:
    if others := sorted(outputs.keys() - needed_outputs(problem)):
        logger.info("Further outputs, which no goal reads: %s.", listed(others))
    variables = {variable.name.lower(): variable.name for variable in problem.variables}
    for name in others:
        longer = [each for each in variables if each.startswith(name.lower())]
        if close := longer or difflib.get_close_matches(name.lower(), variables, 1, _MISSPELT):
            logger.warning(
                '"%s" is stored as an output. If it is the variable "%s", tell it again with '
                "--replace.",
                *(name, variables[close[0]]),
            )


def read_values(problem: Problem, entries: Iterable[str]) -> dict[str, Any]:
    """Return what entries such as `stress=2.5e8`, `u[0]=1` and `u=[1,2]` say."""
    values: dict[str, Any] = {}
    choices = {
        label: domain.values
        for v in problem.variables
        for label, domain in zip(v.labels, v.domains, strict=True)
        if isinstance(domain, Listed)
    }
    for entry in entries:
        name, _, text = (part.strip() for part in entry.partition("="))
        try:
            if not (text and FULL_NAME.fullmatch(name)):
                raise ValueError("write it like stress=250, u[0]=1.5 or u=[1.5,2], with no blank.")
            if name in values:
                raise ValueError(f'"{name}" is given twice. Tell each measurement by itself.')
            values[name] = text if text in choices.get(name, ()) else _value(text)
        except ValueError as error:
            raise StudyError(f"{entry:.200}: {error} Nothing was stored.") from None
    return values


def _value(text: str) -> Any:
    if text.startswith("[") or text in ("true", "false"):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            raise ValueError("write a vector like [1.5,2], with decimal points.") from None
    try:
        return parse_number(text)
    except ArithmeticError:
        raise ValueError("that is no finite number. If the test failed, use --failed.") from None
    except ValueError:
        if holds_number(text) or re.fullmatch(r"[-+]?[\d.]*,[\d.,]+", text):
            raise ValueError("write a decimal point, as in 1.5, or a vector as [1,5].") from None
        return text


def _settings(plan: Plan, number: int) -> tuple[Values, Values]:
    """Return the settings that an id asked for, and those that were last told under it."""
    with Store.viewed(plan.results_folder) as store:
        waiting = {r.id: r for r in store.records(state="unfinished") if r.is_pending}
        is_first = number in waiting and plan.settings.replications == 1
        records, requests = [*waiting.values()] if is_first else store.records(), requests_in(store)
        told = [r for r in records if number in map(request_of, r.simulations)]
        if found := told or [r for r in records if r.id == number and r.origin in IMPORTED]:
            last = {**found[-1].constants, **found[-1].variables}
            return requests.get(number, last), last
        if number in requests:
            return requests[number], requests[number]
        if any(record.id == number for record in records):
            fault = "is a run of the simulator"
        elif any(r.id == number for old in store.histories() for r in store.records(old)):
            fault = 'belongs to results that were set aside. "simcouple history" lists them'
        else:
            fault = "was not given out by ask"
    raise StudyError(f"The id {number} {fault}. {still_pending(list(waiting))} Nothing was stored.")


def _row(plan: Plan, settings: Values, values: Values, failed: bool, where: str) -> Row:
    problem, today = plan.problem, simulator_constants(plan.pipeline)
    if not isinstance(values, Mapping):
        raise ValueError(f"the values should be a dict by name, not {values!r:.60}")
    given = {str(name): plain(value, str(name)) for name, value in values.items()}
    before = {v.name: settings[v.name] for v in problem.variables if v.name in settings}
    inputs = {*today, *(variable.name for variable in problem.variables)}
    named = {name: root_of(name) if FULL_NAME.fullmatch(name) else name for name in given}
    used = _changed(
        {**today, **before}, {n: x for n, x in given.items() if named[n] in inputs}, where
    )
    outputs = _changed({}, {n: x for n, x in given.items() if named[n] not in inputs}, where)
    record = Record(
        id=0,
        variables=_design(problem, used),
        constants={name: used[name] for name in today},
        origin="import",
        simulations=(_failure(outputs) if failed else _measurement(problem, outputs),),
        finished=True,
    )
    require_usable(problem, record, where, "use --failed")
    return Row(where, record, stated=[name for name in named.values() if name in today])


def _changed(values: Values, changes: Values, where: str) -> Values:
    """Return values with some replaced, whole as by `u` or in part as by `u.y[3]`."""
    parts = {n: x for n, x in changes.items() if FULL_NAME.fullmatch(n) and root_of(n) != n}
    whole = {**values, **{name: x for name, x in changes.items() if name not in parts}}
    touched = {name: whole[name] for name in map(root_of, parts) if name in whole}
    return {**whole, **nested(dict(flatten(touched)) | dict(flatten(parts)), where)}


def _design(problem: Problem, values: Values) -> Design:
    if missing := [v.name for v in problem.variables if v.name not in values]:
        raise ValueError(f"it has no value of {listed(missing)}, which is newer. Give that too")
    return {variable.name: variable.coerce(values[variable.name]) for variable in problem.variables}


def _failure(outputs: Values) -> Simulation:
    if others := sorted(outputs.keys() - {"message"}):
        advice = "Give only variables, and its cause as message=TEXT"
        raise ValueError(f"a test that failed has no outputs, such as {listed(others)}. {advice}")
    return Simulation(failure=Failure("error", str(outputs.get("message", "The test failed."))))


def _measurement(problem: Problem, outputs: Values) -> Simulation:
    needed = needed_outputs(problem)
    others = sorted(outputs.keys() - needed)
    if missing := sorted(needed - outputs.keys()):
        instead = f" It has {listed(others)}, which no goal reads." if others else ""
        raise ValueError(f"there is no value of the output {listed(missing)}.{instead}")
    if not outputs:
        raise ValueError("there are no outputs. Give them, or say that it failed or is cancelled")
    variables = {variable.name.lower(): variable.name for variable in problem.variables}
    for name in others:
        if name in problem.derived or name in problem.constants:
            kind = "derived value" if name in problem.derived else "constant"
            raise ValueError(f'"{name}" is a {kind} of the study\'s formulas. Leave it out')
        if name.lower() in variables:
            raise ValueError(f'"{name}" is no variable.{suggest(name, variables.values())}')
    return Simulation(given=outputs)
