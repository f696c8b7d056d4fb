"""The stored runs that agree with the study, and the claims that keep any from being run twice."""

import heapq
import threading
from collections.abc import Hashable, Iterable
from dataclasses import replace
from pathlib import Path

from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.evaluation import Evaluation, amended
from simcouple.problem.values import Design, design_key
from simcouple.running.judging.coverage import CoverageGuard
from simcouple.running.judging.layouts import LayoutGuard, order_of_arrival
from simcouple.running.result import Result
from simcouple.running.resuming.fingerprints import seen, simulator_constants
from simcouple.store.record import DRAWN, Origin, Record, request_of


class ResultCache:
    """The history in memory. Any thread may call it.

    A task claims its design and its deck's digest before it simulates. Another task with the same
    one waits for that result, and does not simulate.
    """

    def __init__(self, pipeline: Pipeline, records: Iterable[Record], last_id: int = 0) -> None:
        self.problem = pipeline.problem
        self.constants = simulator_constants(pipeline)
        self._uncertain = {x.name: x for x in self.problem.scatter.uncertain if x.simulated}
        self.records: dict[int, Record] = {}
        self.evaluations: dict[int, Evaluation] = {}
        self.unfinished: list[tuple[Design, Record]] = []
        self.asked: dict[int, Design] = {}
        """The designs that `ask` gave out, which wait for a person and not for a worker."""
        self.held: list[Record] = []
        """The finished records that do not count, for they were made with edited files."""
        self.disagreeing: list[Record] = []
        """The finished records of other constants or variables."""
        self.twins: dict[int, int] = {}
        """For each added design that wrote the same deck as a stored run, that run's id."""
        self._claims: dict[Hashable, int | None] = {}
        self._settled = threading.Condition()
        self._last_id = last_id
        self._free_ids: list[int] = []
        self._guard, self._coverage = LayoutGuard(), CoverageGuard(self.problem)
        self.revisions = 0
        """How often a new run matched more measurements, so that earlier ones count as failed."""
        self._judged: tuple[list[Evaluation], list[Evaluation]] = [], []
        """The history as a model last saw it, and as it judged it."""
        good = []
        for record in records:
            # A design that was added is wanted under whatever constants hold when its turn comes.
            waits = record.origin == "add" and not (record.simulations or record.running)
            if (design := (self.variables_of if waits else self.design_of)(record)) is None:
                self.disagreeing += [record] * record.finished
            elif record.is_pending:
                self.asked[record.id] = design
            elif not record.finished:
                self.unfinished.append((design, record))
            elif record.edits:
                self.held.append(record)
            else:
                good.append((record, design))
        for record, design in sorted(good, key=lambda pair: order_of_arrival(pair[0])):
            self.enter(record, design)

    def enter(self, record: Record, design: Design) -> Evaluation:
        """Add or update a finished record, and return it as the problem judges it."""
        evaluation = self.judge(record.evaluation(design), record.origin)
        with self._settled:
            if not record.failure and (warnings := self._guard.warnings(record)):
                evaluation = amended(evaluation, warnings=warnings)
            self.records[record.id], self.evaluations[record.id] = record, evaluation
            self._claims[design_key(design)] = record.id
            if record.digest:
                self._claims[record.digest] = record.id
            self._settled.notify_all()
        return evaluation

    def judge(self, evaluation: Evaluation, origin: Origin) -> Evaluation:
        """Return an evaluation as the problem judges it, beside the other runs."""
        if not self.is_nominal(evaluation.variables, origin):
            evaluation = amended(evaluation, nominal=False)
        evaluation = self.problem.assess(evaluation)
        with self._settled:
            evaluation, widens = self._coverage.judge(evaluation)
            if widens:
                self.revisions += 1
                for number, earlier in self.evaluations.items():
                    self.evaluations[number], _ = self._coverage.judge(earlier)
        return evaluation

    def is_nominal(self, design: Design, origin: Origin) -> bool:
        """Tell a design that is meant as it stands from a draw of the scatter."""
        return origin not in DRAWN and not any(name in design for name in self._uncertain)

    def reopen(self, record: Record) -> None:
        """Queue a finished record to be run again, from the replication that failed."""
        design = self.evaluations.pop(record.id).variables
        del self.records[record.id]
        self._claims.pop(design_key(design), None)
        self._claims.pop(record.digest, None)
        # Outputs that no objective can be computed from are of no more use than none.
        useful = record.simulations if record.failure else ()
        self.unfinished.append((design, replace(record, simulations=useful)))

    def forget(self, number: int) -> None:
        """Take out a record that has been answered, corrected or withdrawn."""
        with self._settled:
            self.asked = {n: design for n, design in self.asked.items() if n != number}
            self.records.pop(number, None)
            if self.evaluations.pop(number, None):
                self._claims = {key: n for key, n in self._claims.items() if n != number}

    def holder(self, design: Design) -> int | None:
        """Return the id of a design's evaluation, if it has one."""
        return self._claims.get(design_key(design))

    def claim(self, key: Hashable) -> Record | None:
        """Claim a design or a digest. If another run has it, wait and return that one's record."""
        with self._settled:
            self._settled.wait_for(lambda: self._claims.get(key, 0) is not None)
            holder = self._claims.setdefault(key, None)
            return None if holder is None else self.records[holder]

    def release(self, keys: Iterable[Hashable]) -> None:
        """Give up those of one's own claims that no record has come to hold."""
        with self._settled:
            for key in keys:
                if self._claims.get(key, 0) is None:
                    del self._claims[key]
            self._settled.notify_all()

    def take_id(self) -> int:
        """Return an id that no record has."""
        with self._settled:
            if self._free_ids:
                return heapq.heappop(self._free_ids)
            self._last_id += 1
            return self._last_id

    def return_id(self, number: int) -> None:
        """Give back an id under which nothing was launched."""
        with self._settled:
            heapq.heappush(self._free_ids, number)

    def spent(self, origin: Origin) -> int:
        """Return how many simulations of this origin the history holds.

        Those at other uncertain inputs count for a run only if its goals range over them. The
        answers to `ask` count for a run too.
        """
        with self._settled:
            records = [record for record in self.records.values() if record.origin == origin]
            if origin == "run" and self._uncertain and not self.problem.is_robust:
                records = [record for record in records if self.evaluations[record.id].nominal]
            own = sum(request_of(s) is None for record in records for s in record.simulations)
            return own + (self.told() if origin == "run" else 0)

    def told(self) -> int:
        """Return how many answers to `ask` the history holds."""
        with self._settled:
            made = (each for record in self.records.values() for each in record.simulations)
            return sum(request_of(simulation) is not None for simulation in made)

    def history(self) -> list[Evaluation]:
        """Return the evaluations in order."""
        with self._settled:
            return [self.evaluations[number] for number in sorted(self.evaluations)]

    def result(self, folder: Path | None, ending: str = "") -> Result:
        """Return what has been found so far."""
        runs = self.history()
        if self.problem.is_robust and runs:
            from simcouple.running.judging.robust import judged  # It brings SciPy, which is slow.

            if [*map(id, runs)] != [*map(id, self._judged[0])]:
                self._judged = runs, judged(self.problem, runs)
            runs = self._judged[1]
        spent, arrivals = self.spent("run"), list(self.evaluations.copy())
        return Result(
            self.problem, runs, folder, spent, ending, _constants=self.constants, _arrivals=arrivals
        )

    def design_of(self, record: Record) -> Design | None:
        """Return a record's design in today's variables, if it agrees with today's constants."""
        design = self.variables_of(record)
        return None if design is None or self.other_constants(record, design) else design

    def variables_of(self, record: Record) -> Design | None:
        """Return a record's design in today's variables, if it has a value for each.

        If any uncertain input was off its nominal value, the design holds them all too.
        """
        values = {**record.constants, **record.variables}
        variables = self.problem.variables
        if not all(v.name in values and v.fits(values[v.name]) for v in variables):
            return None
        design = {variable.name: values[variable.name] for variable in variables}
        drawn = {name: values.get(name, self.problem.constants[name]) for name in self._uncertain}
        if any(value != self.problem.constants[name] for name, value in drawn.items()):
            if not all(self._uncertain[name].fits(value) for name, value in drawn.items()):
                return design
            design |= drawn
        return record.variables if design == record.variables else design

    def other_constants(self, record: Record, design: Design) -> list[str]:
        """Return the constants of which a record had another value than today's."""
        values, today = {**record.constants, **record.variables}, {**self.constants, **design}
        names = record.constants.keys() | self.constants.keys()
        pairs = ((name, seen(values, name), seen(today, name)) for name in names)
        return [name for name, then, now in pairs if None not in (then, now) and then != now]
