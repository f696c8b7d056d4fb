"""Pairs a sheet's rows for one id or design with the measurements that are stored for it."""

from collections.abc import Sequence
from dataclasses import dataclass

from simcouple.exchange.importing import Row
from simcouple.problem.values import Values
from simcouple.running.ask_and_tell.intake import Intake
from simcouple.running.ask_and_tell.logbook import Entry
from simcouple.running.ask_and_tell.matching import alike, differing
from simcouple.store.record import Record, was_told


@dataclass
class Pairing:
    """Which rows are stored, which are new, and which measurements have no row."""

    left: list[Entry]
    new: list[Row]
    twins: list[tuple[Row, Entry]]

    @property
    def contradicted(self) -> Record | None:
        """A run whose result the new rows may be meant to correct. A failure just gives way."""
        return next((record for record, made in self.left if self.new and not made.failure), None)

    @property
    def overruled(self) -> list[Entry]:
        """What a correction withdraws. A sheet need not list what `tell` has given."""
        return [entry for entry in self.left if self.new or not was_told(entry[1])]

    def complete(self, intake: Intake) -> None:
        """Bring the stored measurements up to date with their rows."""
        for row, entry in self.twins:
            intake.complete(row, entry)


def compared(intake: Intake, rows: Sequence[Row], stored: Sequence[Entry]) -> Pairing:
    """Pair rows with measurements that have the same settings and results."""

    def measurement(record: Record, outputs: Values) -> Values:
        values = {**record.constants, **record.variables}
        design = {v.name: values.get(v.name) for v in intake.problem.variables}
        return {"at": design, "gave": intake.used(outputs)}

    left = {at: measurement(record, made.outputs) for at, (record, made) in enumerate(stored)}
    paired: dict[int, int] = {}
    for strictly in True, False:  # Rows that agree in their other outputs too have first choice.
        for index, row in enumerate(rows):
            given = measurement(row.record, row.outputs)
            for at in [] if index in paired else left:
                if alike(given, left[at]) and not (
                    strictly and stored[1:] and differing(row.outputs, stored[at][1].outputs)
                ):
                    paired[index] = at
                    del left[at]
                    break
    return Pairing(
        left=[stored[at] for at in left],
        new=[row for index, row in enumerate(rows) if index not in paired],
        twins=[(rows[index], stored[at]) for index, at in paired.items()],
    )
