"""The measurements that people have given, and the requests of `ask` that they answer."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from simcouple.errors import StudyError
from simcouple.exchange.importing import inputs_of
from simcouple.pipeline.jobs import Simulation
from simcouple.problem.values import Design, Values
from simcouple.store.record import IMPORTED, Record, answering, request_of, was_told
from simcouple.store.store import Store

ASKED = "asked"
"""The note that keeps each design as it was asked for, once its record may say otherwise."""

Entry = tuple[Record, Simulation]
"""One measurement, with the record that holds it."""


def requests_in(store: Store) -> dict[int, Design]:
    """Return all that `ask` has given out by id, as it was given, whether answered or not."""
    pending = {r.id: r.variables for r in store.records(state="unfinished") if r.is_pending}
    return pending | {int(number): design for number, design in (store.note(ASKED) or {}).items()}


class Logbook:
    """Keeps one record for each design, whose measurements are its replications.

    A request's record thus takes the settings that it is told, or gives way to the record that
    has those already. Nothing is stored before `commit`.
    """

    def __init__(
        self, store: Store, records: Iterable[Record], replications: int, new_id: Callable[[], int]
    ) -> None:
        self._store, self._new_id, self.replications = store, new_id, replications
        self.records = {r.id: r for r in records if r.finished or r.is_pending}
        self.requests = requests_in(store)
        self._before = dict(self.records)
        self._holders = {inputs_of(r): r.id for r in self.records.values() if r.simulations}
        self._answered_in: dict[int | None, set[int]] = defaultdict(set)
        for record in self.records.values():
            for simulation in record.simulations:
                self._answered_in[request_of(simulation)].add(record.id)

    @property
    def pending(self) -> list[int]:
        """The ids that wait for an answer."""
        return [number for number, record in self.records.items() if record.is_pending]

    def holder(self, row: Record) -> Record | None:
        """Return the record that has results for the same settings."""
        return self.records.get(self._holders.get(inputs_of(row), 0))

    def answers(self, number: int) -> list[Entry]:
        """Return what has been given under an id: a request's, or an imported run's."""
        is_request = number in self.requests
        numbers = sorted(self._answered_in[number]) if is_request else [number]
        return [
            (record, simulation)
            for record in filter(None, map(self.records.get, numbers))
            for simulation in record.simulations
            if (request_of(simulation) == number if is_request else record.origin in IMPORTED)
        ]

    def add(self, row: Record, number: int | None, where: str, told: bool) -> Record | None:
        """Enter a row's measurement under an id, if it has one, and return the record that has it.

        A failure gives way to a result of the same design, so it may be entered nowhere.
        """
        (made,) = row.simulations
        if number in self.requests:
            made, row = answering(made, number, told), replace(row, origin="ask")
        record = self.holder(row)
        if record is None or record.edits:  # A run that was made with edited files may be undone.
            record = self._new(row, number)
        good = tuple(each for each in record.simulations if not each.failure)
        if made.failure and good:
            return None
        if not (made.failure or good):
            record = replace(record, simulations=(), origin=row.origin, digest=None)
        record = self._with(record, (*record.simulations, made), where)
        self._answered_in[number].add(record.id)
        return record

    def amend(self, entry: Entry, outputs: Values, where: str) -> None:
        """Give a measurement other outputs."""
        record, old = self.records[entry[0].id], entry[1]
        new = Simulation(given=outputs, seconds=old.seconds)
        if request := request_of(old):
            new = answering(new, request, was_told(old))
        self._with(record, tuple(new if x is old else x for x in record.simulations), where)

    def withdraw(self, entries: Iterable[Entry]) -> None:
        """Take measurements out. A record that is left with none goes too, unless it is pending."""
        for holder, simulation in entries:
            record = self.records[holder.id]
            rest = tuple(each for each in record.simulations if each is not simulation)
            self._put(replace(record, simulations=rest))

    def close(self, number: int) -> None:
        """End a request's wait. What has been measured for it counts."""
        if (record := self.records.get(number)) and record.is_pending:
            self._put(replace(record, finished=True))

    def commit(self) -> tuple[list[Record], set[int]]:
        """Store the changes, all or none. Return the saved records, and the ids that are gone."""
        changed = [r for n, r in self.records.items() if r is not self._before.get(n)]
        gone = self._before.keys() - self.records.keys()
        with self._store.transaction(flush=True):
            if self.requests:
                self._store.set_note(ASKED, self.requests)
            for number in gone:
                self._store.retire(number)
            return self._store.save_all(changed), gone

    def _new(self, row: Record, number: int | None) -> Record:
        """Return an empty record for a row, under this id unless other settings have taken it."""
        own = self.records.get(number or 0)
        if number is None or (own and own.simulations):
            return replace(row, id=self._new_id(), simulations=())
        started = row.started or (own.started if own else None)
        return replace(row, id=number, simulations=(), started=started, finished=not own)

    def _with(self, record: Record, simulations: tuple[Simulation, ...], where: str) -> Record:
        record = replace(record, simulations=simulations)
        if (fault := record.evaluation(record.variables).failure) and not record.failure:
            raise StudyError(f"{where}: this repeats run {record.id}, but {fault.message}")
        self._put(record)
        return record

    def _put(self, record: Record) -> None:
        if record.simulations:
            self._holders[inputs_of(record)] = record.id
        elif self._holders.get(inputs_of(record)) == record.id:
            del self._holders[inputs_of(record)]
        if record.simulations or record.is_pending:
            self.records[record.id] = record
        else:
            del self.records[record.id]
