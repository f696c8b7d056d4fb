"""Finds what is new in a sheet, which may be imported again and again as it is filled in."""

import math
from collections.abc import Iterator, Sequence

from simcouple.errors import StudyError
from simcouple.exchange.importing import Row, inputs_of
from simcouple.formats import shown
from simcouple.problem.problem import goal_statistics
from simcouple.running.ask_and_tell.comparing import compared
from simcouple.running.ask_and_tell.intake import Intake
from simcouple.running.ask_and_tell.logbook import Entry
from simcouple.running.ask_and_tell.matching import alike, distance, pair
from simcouple.store.record import IMPORTED, Record, request_of


def enter_sheet(intake: Intake, rows: Sequence[Row]) -> None:
    """Enter the rows that are filled in and not yet stored."""
    by_id: dict[int, list[Row]] = {}
    by_design: dict[str, list[Row]] = {}
    trusted, blank = _has_our_ids(intake, rows), []
    unclaimed = {*intake.logbook.pending} - {r.number for r in rows if _is_near(intake, r)}
    for row in rows:
        if _is_blank(intake, row):
            blank.append(row)
        elif row.number and _answers_its_id(intake, row, trusted, unclaimed):
            by_id.setdefault(row.number, []).append(row)
        else:
            by_design.setdefault(inputs_of(row.record), []).append(row)
    for number, answers in by_id.items():
        repeats = [x for row in answers for x in by_design.pop(inputs_of(row.record), [])]
        _enter_answers(intake, number, _standing(answers + repeats))
    _enter_unnamed(intake, {key: _standing(group) for key, group in by_design.items()}, blank)
    intake.blank = len(blank)
    _mention_other_ids(intake, [row for group in by_design.values() for row in group])
    if goal_statistics(intake.problem):
        _require_enough_replications(intake)


def _require_enough_replications(intake: Intake) -> None:
    for where, (number, _) in intake.entered.items():
        record = intake.logbook.records[number]
        fault = intake.problem.assess(record.evaluation(record.variables)).failure
        if fault and record.origin == "import" and not record.failure:
            raise StudyError(f"{where}: {fault.message}")


def _has_our_ids(intake: Intake, rows: Sequence[Row]) -> bool:
    """Tell the ids of `ask` from a numbering of the user's own, whose designs are others."""
    named = [row for row in rows if row.number is not None]
    if not all(row.number in intake.logbook.requests for row in named):
        return False
    is_one = len({row.number for row in named}) == 1
    return is_one or any(row.fault or _is_near(intake, row) for row in named)


def _answers_its_id(intake: Intake, row: Row, trusted: bool, unclaimed: set[int]) -> bool:
    """A row that is far from its id's design answers it only if it is no other design's."""
    if row.record.origin != "import" or row.number not in intake.logbook.requests:
        return False
    holder, answers = intake.logbook.holder(row.record), intake.logbook.answers(row.number)
    if _is_near(intake, row) or (trusted and any(record is holder for record, _ in answers)):
        return True
    if holder and (answers or not compared(intake, [row], _entries(holder)).new):
        return False
    return trusted and not any(_is_near(intake, row, number) for number in unclaimed)


def _is_near(intake: Intake, row: Row, number: int | None = None) -> bool:
    asked = intake.logbook.requests.get(number or row.number or 0)
    return asked is not None and distance(intake.problem, asked, row.record.variables) < math.inf


def _is_blank(intake: Intake, row: Row) -> bool:
    """Tell whether a row is a request's, and not yet filled in. No other may lack its outputs."""
    requests = intake.logbook.requests
    if any(made.given or made.failure for made in row.record.simulations):
        return False
    if row.number in requests:
        return True
    if row.fault and not any(_is_near(intake, row, number) for number in requests):
        raise StudyError(row.fault)
    return bool(row.fault)


def _standing(rows: list[Row]) -> list[Row]:
    """Leave out the failures of designs that have a result too."""
    good = {inputs_of(row.record) for row in rows if not row.record.failure}
    return [row for row in rows if not (row.record.failure and inputs_of(row.record) in good)]


def _enter_answers(intake: Intake, number: int, rows: list[Row]) -> None:
    logbook = intake.logbook
    found = compared(intake, rows, logbook.answers(number))
    found.complete(intake)
    if found.contradicted and not intake.correct:
        _contradicts(intake, found.new[0], found.contradicted)
        return
    for row in found.new:
        if row.number == number:
            _mention_mix_up(intake, row)
        # The sheet may have been imported without its ids before.
        unnamed = [*filter(_is_unnamed, _entries(logbook.holder(row.record)))]
        logbook.withdraw(entry for _, entry in compared(intake, [row], unnamed).twins)
    intake.answer(number, found.new, found.overruled if intake.correct else ())


def _enter_unnamed(intake: Intake, groups: dict[str, list[Row]], blank: Sequence[Row]) -> None:
    """Enter rows by their designs, each under the request that it is clearly near, if any."""
    fresh = {key: new for key, rows in groups.items() if (new := _new(intake, rows))}
    answering = dict(_requests_near(intake, {key: new[0] for key, new in fresh.items()}, blank))
    for key, (rows, contradicted) in fresh.items():
        if numbers := answering.get(key):
            for turn, number in enumerate(numbers):
                intake.answer(number, rows[turn :: len(numbers)])
        elif contradicted:
            _contradicts(intake, rows[0], contradicted)
        elif request := _request(intake.logbook.holder(rows[0].record)):
            intake.enter(rows, request)
        else:
            intake.enter(rows[:1] if _are_copies(groups[key]) else rows, None)


def _requests_near(
    intake: Intake, groups: dict[str, list[Row]], blank: Sequence[Row]
) -> Iterator[tuple[str, list[int]]]:
    """Yield the pending ids that each design clearly answers. A blank row holds on to its own."""
    logbook = intake.logbook
    used = {
        key: (rows[0].record.variables, math.ceil(len(rows) / logbook.replications))
        for key, rows in groups.items()
        if rows[0].record.origin == "import"
    }
    pending = {number: logbook.requests[number] for number in logbook.pending}
    for row in blank if used else ():
        same = (n for n, asked in pending.items() if alike(asked, row.record.variables))
        pending.pop(row.number or next(same, 0), None)
    for key, numbers, is_clear in pair(intake.problem, pending, used):
        if is_clear:
            yield key, numbers
        else:
            intake.warnings.append(
                f"{groups[key][0].where}: this row may answer the pending "
                f"design{'s' * bool(numbers[1:])} {', '.join(map(str, numbers))}, but that is not "
                'clear. If it does, give the id in a column "id", and import the sheet again.'
            )


def _new(intake: Intake, rows: list[Row]) -> tuple[list[Row], Record | None] | None:
    """Return a design's rows that are not stored, with the record that they contradict, if any."""
    if not (holder := intake.logbook.holder(rows[0].record)):
        return rows, None
    rows = rows[:1] if _are_copies(rows) and not _request(holder) else rows
    if not rows[1:] and _sums_up(intake, rows[0], holder):
        return None
    found = compared(intake, rows, _entries(holder))
    found.complete(intake)
    if intake.correct and found.overruled and holder.origin in IMPORTED:
        intake.overrule(found.overruled)
        intake.enter(found.new, _request(holder) or holder.id)
        return None
    return (found.new, found.contradicted) if found.new else None


def _sums_up(intake: Intake, row: Row, stored: Record) -> bool:
    """Tell whether a row has what an export has for a run: a failure, or the mean of several."""
    run = stored.evaluation(stored.variables)
    if row.record.failure:
        return bool(intake.problem.assess(run).failure)
    return bool(run.replications) and alike(*map(intake.used, (run.outputs, row.outputs)))


def _request(record: Record | None) -> int | None:
    return request_of(record.simulations[0]) if record else None


def _are_copies(rows: Sequence[Row]) -> bool:
    """Rows with no id that agree in everything are one result, written down more than once."""
    return all(row.outputs == rows[0].outputs for row in rows)


def _entries(record: Record | None) -> list[Entry]:
    return [(record, simulation) for simulation in record.simulations] if record else []


def _is_unnamed(entry: Entry) -> bool:
    return entry[0].origin in IMPORTED and request_of(entry[1]) is None


def _contradicts(intake: Intake, row: Row, stored: Record) -> None:
    same = alike(stored.variables, row.record.variables)
    what = "other values for this design" if same else f"this id, at {shown(stored.variables):.300}"
    advice = (
        " If the row corrects that run, import with --replace. If it is one more measurement, "
        'keep a row for each, or give it to "simcouple tell".'
    )
    intake.warnings.append(
        f"{row.where}: passed over, since run {stored.id} has {what}."
        + advice * (stored.origin in IMPORTED)
    )


def _mention_other_ids(intake: Intake, unnamed: Sequence[Row]) -> None:
    pending = set(intake.logbook.pending)
    if row := next((r for r in unnamed if r.number in pending and r.where in intake.entered), None):
        intake.warnings.append(
            f"{row.where}: this row is far from the pending design {row.number}, so the ids are "
            "taken for a numbering of your own. If it stands in for that one, cancel that."
        )


def _mention_mix_up(intake: Intake, row: Row) -> None:
    if not _is_near(intake, row):
        intake.warnings.append(
            f"{row.where}: these settings are far from those of design {row.number}. They are "
            "stored as the row has them. If that is a slip, mend it and import with --replace."
        )
