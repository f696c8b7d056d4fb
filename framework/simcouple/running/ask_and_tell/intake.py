"""Adds the rows of one `import` or `tell` to the logbook, and collects what to tell the user."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from simcouple.errors import StudyError
from simcouple.exchange.importing import Row, needed_outputs
from simcouple.formats import listed, shown
from simcouple.problem.deferred import loaded, merged, opened
from simcouple.problem.problem import Problem
from simcouple.problem.values import Values, flatten
from simcouple.running.ask_and_tell.logbook import Entry, Logbook
from simcouple.running.ask_and_tell.matching import differing
from simcouple.store.record import IMPORTED, Record


@dataclass
class Intake:
    """What one `import` or `tell` does to the logbook."""

    logbook: Logbook
    problem: Problem
    correct: bool
    """Whether the rows overrule what is stored."""
    told: bool
    """Whether they come from `tell`."""
    entered: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By where each stored row stood: its run, and which of that run's replications it is."""
    warnings: list[str] = field(default_factory=list)
    blank: int = 0
    """How many rows were not filled in."""
    amended: int = 0
    """How many gave further outputs to a stored measurement."""

    @cached_property
    def needed(self) -> set[str]:
        """The outputs that the goals read."""
        return needed_outputs(self.problem)

    def used(self, outputs: Values) -> Values:
        """Return the outputs that the goals read, if any. Only they tell measurements apart."""
        needed, found = self.needed, opened(outputs)
        return {name: loaded(x) for name, x in found.items() if name in needed or not needed}

    def tell(self, number: int, rows: Sequence[Row]) -> None:
        """Take what `tell` gives for an id. With no row, its request is cancelled."""
        logbook, rows = self.logbook, [self.as_asked(row, number) for row in rows]
        if self.correct:
            self.overrule(logbook.answers(number))
        elif not rows and number not in logbook.pending:
            advice = " Add --replace to withdraw its result." * bool(logbook.answers(number))
            raise StudyError(f"Design {number} is not pending.{advice}")
        self.enter(rows, number)
        if not rows:
            logbook.close(number)

    def answer(self, number: int, rows: Sequence[Row], overruled: Sequence[Entry] = ()) -> None:
        """Take a sheet's rows for an id, in the place of any measurements that they correct."""
        rows = [self.as_asked(row, number) for row in rows]
        self.overrule(overruled)
        self.enter(rows, number)

    def enter(self, rows: Sequence[Row], number: int | None) -> None:
        """Add rows under an id, and close its request once it has only failed or has enough."""
        logbook = self.logbook
        for row in rows:
            before = logbook.holder(row.record)
            if not (record := logbook.add(row.record, number, row.where, self.told)):
                self.warnings.append(
                    f"{row.where}: this design has a result, so its failure is not stored. "
                    "If that result is wrong, correct it with --replace."
                )
                continue
            if before and before.failure and not record.failure:
                self.entered = {k: x for k, x in self.entered.items() if x[0] != record.id}
            self.entered[row.where] = record.id, len(record.simulations)
        if number and rows:
            results = sum(not made.failure for _, made in logbook.answers(number))
            if not 0 < results < logbook.replications:
                logbook.close(number)

    def overrule(self, entries: Sequence[Entry]) -> None:
        """Withdraw measurements, and say what is gone."""
        self.logbook.withdraw(entries)
        for record in {record.id: record for record, _ in entries}.values():
            ours = (made for holder, made in entries if holder.id == record.id)
            gone = "; ".join(shown(loaded(made.outputs) or "failed") for made in ours)
            self.warnings.append(
                f"Withdrawn from run {record.id}: {gone:.1000}, at {shown(record.variables):.300}."
            )

    def complete(self, row: Row, entry: Entry) -> None:
        """Take the outputs that no goal reads from a row whose measurement is stored."""
        record, made = entry
        if record.origin not in IMPORTED or made.launched or made.failure:
            return
        stored, given = loaded(made.outputs), row.outputs
        old, new = differing(stored, given), differing(given, stored)
        if self.correct and old:
            self.warnings.append(f"Withdrawn from run {record.id}: {shown(old):.1000}.")
        elif numbers := {k: x for k, x in old.items() if {type(x), type(new[k])} != {str}}:
            self.warnings.append(
                f"{row.where}: run {record.id} keeps {shown(numbers):.1000}. "
                "If the row corrects that, import with --replace."
            )
        have = dict(flatten(stored))
        news = {
            name: x
            for name, x in given.items()
            if (self.correct if differing({name: x}, stored) else _adds_to(have, {name: x}))
        }
        if news:
            self.logbook.amend(entry, merged(stored, news), row.where)
            self.amended += 1

    def as_asked(self, row: Row, number: int) -> Row:
        """Give a row the constants that held when its design went out, unless it states them."""
        if not (then := self.latest(number)):
            return row
        today = row.record.constants
        kept = {n: x for n, x in then.constants.items() if n in today and n not in row.stated}
        if changed := [name for name, value in kept.items() if value != today[name]]:
            self.warnings.append(
                f"{row.where}: this design had another value of {listed(changed)} than the study "
                "has now, so it does not count. If it was tested at another, state that too."
            )
        return replace(row, record=replace(row.record, constants={**today, **kept}))

    def latest(self, number: int) -> Record | None:
        """Return the record that was last told under an id, or else the one that waits for it."""
        answers = self.logbook.answers(number)
        return answers[-1][0] if answers else self.logbook.records.get(number)


def _adds_to(singles: Values, values: Values) -> bool:
    return any(name not in singles for name, _ in flatten(values))
