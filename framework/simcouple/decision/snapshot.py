"""A decision at one moment: what is stored of it, judged by the runs and the study of today."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from simcouple.decision.front import Front
from simcouple.decision.solution import NEUTRAL, Levels, Solution, weights_of
from simcouple.decision.solving import solved
from simcouple.decision.state import State
from simcouple.decision.steps import Kind, Step, Target, Wish
from simcouple.decision.wording import lapse_of
from simcouple.problem.evaluation import Evaluation

Pick = Solution | Evaluation | int
"""A solution, a run, or a run's id."""


@dataclass(frozen=True)
class Snapshot:
    """All its parts agree with each other, however many runs come in meanwhile."""

    front: Front
    state: State
    ranges: Mapping[str, Sequence[float]]
    """The best and the worst level of the objectives that the user gave a range."""
    notice: str

    @cached_property
    def ideal(self) -> Levels:
        """Each objective's best value."""
        given = {name: best for name, (best, _) in self.ranges.items()}
        return self.front.levels(self.front.extent.ideal) | given

    @cached_property
    def nadir(self) -> Levels:
        """Each objective's worst value."""
        given = {name: worst for name, (_, worst) in self.ranges.items()}
        return self.front.levels(self.front.extent.nadir) | given

    @cached_property
    def middle(self) -> Target:
        """The target of the neutral compromise."""
        return Target("ACH", {n: (self.ideal[n] + self.nadir[n]) / 2 for n in self.ideal})

    @cached_property
    def steps(self) -> list[Step]:
        """The steps, with the values that they had."""
        return list(map(self.front.reviewed, self.state.steps.values()))

    @cached_property
    def current(self) -> Solution:
        """The stored one, if that still holds; else the neutral compromise."""
        if self.state.current and not (stored := self.front.today(self.state.current)).outdated:
            return stored
        best = None if self.ranges else self.front.result.best  # With noise, a model's pick.
        neutral = best or self.ask("neutral", [self.middle]).solutions[0]
        return replace(self.solution(neutral), methods=(NEUTRAL,))

    @cached_property
    def chosen(self) -> Solution | None:
        """The solution that was chosen, unless the study now rules it out."""
        return self.current if self.state.chosen and not self.lapse else None

    @cached_property
    def lapse(self) -> str:
        """Why the choice no longer holds, if one was made that does not."""
        chosen = self.state.chosen
        return lapse_of(chosen, self.front) if chosen else ""

    @cached_property
    def shortlist(self) -> list[Solution]:
        """The saved solutions."""
        return list(map(self.front.today, self.state.shortlist))

    def solution(self, pick: Pick | None) -> Solution:
        """Return a pick apart from the step that found it. None is the current solution."""
        match pick:
            case None:
                return self.current
            case Solution():
                return self.front.mixed(weights_of(pick))
            case Evaluation():
                return self.front.mixed({pick.id or 0: 1.0})
        return self.front.mixed({pick: 1.0})

    def ask(
        self,
        kind: Kind,
        targets: Sequence[Target],
        *,
        base: Solution | None = None,
        wishes: Mapping[str, Wish] | None = None,
        interpolate: bool = False,
    ) -> Step:
        """Return a new step, solved without simulating."""
        step = Step(
            kind=kind,
            senses=self.front.senses,
            ideal=self.ideal,
            nadir=self.nadir,
            base=base,
            wishes=dict(wishes or {}),
            targets=tuple(targets),
            interpolated=interpolate,
        )
        return solved(step, self.front)
