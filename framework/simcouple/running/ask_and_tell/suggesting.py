"""Draws the designs for `ask` from an optimizer."""

from collections.abc import Hashable, Sequence

from simcouple.contracts import Signal
from simcouple.problem.evaluation import Evaluation, amended
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design, design_key
from simcouple.running.driver import OptimizerDriver
from simcouple.running.stopping import StoppingRules
from simcouple.search.space import Space
from simcouple.store.record import Record

_WAITS = "The optimizer needs the results of the pending designs before it can give more."


class Suggester:
    """Draws designs from an optimizer, and answers for those that need no test."""

    def __init__(self, driver: OptimizerDriver, problem: Problem, sweep: bool) -> None:
        self._driver, self._problem, self._sweep = driver, problem, sweep
        self._known: dict[Hashable, Evaluation] = {}
        self._untold: list[Evaluation] = []
        self._given = 0

    def tell(self, evaluation: Evaluation, asked: Sequence[Design]) -> None:
        """Take a stored run, with the designs that were asked for when it was made."""
        self._untold.append(evaluation)
        for design in (evaluation.variables, *asked):
            self._known[design_key(design)] = amended(evaluation, id=None, variables=design)
        if self._given:
            self._driver.note_progress()

    def pass_over(self, design: Design) -> None:
        """Take a design that was given out, and will get no result."""
        self._known.setdefault(design_key(design), Evaluation(variables=design, skipped=True))

    def suggest(self, count: int, pending: Sequence[Design]) -> tuple[list[Design], str]:
        """Return new designs, and why there are no more if they are fewer than `count`."""
        designs: list[Design] = []
        while len(designs) < count:
            if isinstance(found := self._next([*pending, *designs]), str):
                return designs, found
            designs.append(found)
            self._given += 1
        return designs, ""

    def close(self) -> None:
        """Let the optimizer release what it holds."""
        self._driver.close()

    def _why_not(self, pending: Sequence[Design]) -> str:
        given = (*pending, *(evaluation.variables for evaluation in self._known.values()))
        count = len({design_key(design) for design in given if design in self._problem})
        if count < Space(self._problem.variables).size:
            return _WAITS
        return f"Every design has been given out or tried ({count:,} in all)."

    def _next(self, pending: Sequence[Design]) -> Design | str:
        start, problem = self._problem.start, self._problem
        is_due = start and not (self._sweep or design_key(start) in self._known or start in pending)
        if start and is_due and not problem.screen(start):
            return start
        rules = StoppingRules(problem, (), self._sweep)
        while True:
            untold, self._untold = self._untold, []
            answer = self._driver.ask(untold, pending)
            if isinstance(answer, Signal):
                is_over = not pending or (self._sweep and answer is Signal.DONE)
                return self._driver.ending(answer) if is_over else self._why_not(pending)
            if answer in pending:
                return self._why_not(pending)
            if skipped := problem.screen(answer):
                self._untold, ending = [skipped], rules.skipped(skipped)
            elif twin := self._known.get(design_key(answer)):
                self._untold, ending = (
                    [twin],
                    rules.repeated(answer, Record(id=0, variables=answer)),
                )
            else:
                return answer
            if ending:
                return ending
