"""The dialogue's commands. A method's parameters are its words, and its docstring is its help."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from simcouple.cli.decide import labels, replies
from simcouple.cli.decide.grammar import help_of, named
from simcouple.cli.decide.replies import Reply
from simcouple.decision.arguments import read_step
from simcouple.decision.dialogue import Dialogue, decision_of
from simcouple.decision.solution import Solution
from simcouple.decision.solving import AIMING, CLASSIFYING
from simcouple.decision.steps import Step
from simcouple.errors import StudyError, suggest
from simcouple.study.plan import Plan

COMMANDS = (
    *("show", "classify", "aim", "between", "neutral", "refine", "interpolate", "project"),
    *("clusters", "choose", "save", "drop", "shortlist", "steps", "help"),
)


class Commands:
    """One method for each name in `COMMANDS`."""

    def __init__(self, dialogue: Dialogue, plan: Plan, interactive: bool) -> None:
        self.dialogue, self._plan, self._interactive = dialogue, plan, interactive
        self._interpolate = self._astray = False

    def lookup(self, word: str) -> Callable[..., Reply]:
        """Return the command that a word names."""
        if (name := word.lower()) not in COMMANDS:
            hint = suggest(name, [*COMMANDS, "quit"]) or ' "help" lists the commands.'
            raise StudyError(f'Unknown command "{name:.40}".{hint}')
        command: Callable[..., Reply] = getattr(self, name)
        return command

    def note_mistake(self) -> None:
        """Keep a script from spending runs on an older step than the one that it meant to make."""
        self._astray = not self._interactive

    def show(self, solution: str | None = None) -> Reply:
        """show [SOLUTION]

        Show a solution's design, or where the decision stands.
        """
        now = decision_of(self.dialogue).snapshot()
        if solution is None:
            return replies.show_standing(self._plan.problem, now)
        return replies.show_solution(self._plan, now.solution(self._find(solution)), now)

    def classify(self, wishes: list[str], *, methods: str = ",".join(CLASSIFYING)) -> Reply:
        """classify NAME=CLASS ... [--methods nimbus,ach,stom,guess]

        Say how the current solution should change. A CLASS is improve, improve:LEVEL, keep,
        worsen:LEVEL, free (the default), or a LEVEL alone.
        """
        asked, names = named(wishes, "CLASS"), methods.split(",")
        step = self.dialogue.classify(asked, methods=names, interpolate=self._interpolate)
        return self._made(step)

    def aim(self, levels: list[str], *, methods: str = ",".join(AIMING)) -> Reply:
        """aim NAME=LEVEL ... [--methods ach,stom,guess,nearest]

        Browse by reference point. An objective that is left out has its current value.
        """
        asked, names = named(levels, "LEVEL"), methods.split(",")
        return self._made(self.dialogue.aim(asked, methods=names, interpolate=self._interpolate))

    def between(self, first: str, second: str, count: int = 3) -> Reply:
        """between SOLUTION SOLUTION [COUNT]

        Find solutions between two.
        """
        ends = self._find(first), self._find(second)
        return self._made(self.dialogue.between(*ends, count, interpolate=self._interpolate))

    def neutral(self) -> Reply:
        """neutral

        Find the compromise that aims at the middle of every range.
        """
        return self._made(self.dialogue.neutral(interpolate=self._interpolate))

    def refine(
        self,
        runs: int | None = None,
        *,
        step: int | None = None,
        mdp: float | None = None,
        patience: int | None = None,
    ) -> Reply:
        """refine [RUNS] [--step N] [--mdp PERCENT] [--patience RUNS]

        Spend new simulations on the last step, until MDP is down to PERCENT or has stalled.
        At a terminal, Ctrl-C ends the step and keeps its runs.
        """
        if step is None:
            self._require_last_step()
        with _cancelled_by_ctrl_c() if self._interactive else nullcontext() as cancelled:
            refined = self.dialogue.refine(
                runs,
                step=step,
                mdp=mdp,
                patience=patience,
                cancelled=cancelled,
                watch=replies.say_progress,
            )
        return replies.show_step(self._plan.problem, refined)

    def interpolate(self, switch: str = "on") -> Reply:
        """interpolate [on|off]

        Solve the next steps on PAINT's interpolation of the front, or on the runs again.
        """
        if switch.lower() not in ("on", "off"):
            raise StudyError(f"Write: {help_of(self.interpolate)[0]}")
        self._interpolate = switch.lower() == "on"
        ground = "an interpolation of the front" if self._interpolate else "the stored runs"
        return Reply(
            [f"The next steps are solved on {ground}."], {"interpolate": self._interpolate}
        )

    def project(self, solution: str = "current") -> Reply:
        """project [SOLUTION]

        Find the run that best matches an interpolated point. "refine" then gets closer.
        """
        return self._made(self.dialogue.project(self._find(solution)))

    def clusters(self, count: int = 5) -> Reply:
        """clusters [COUNT]

        Show a few runs that stand for the whole front.
        """
        return replies.show_clusters(self._plan.problem, self.dialogue.clusters(count))

    def choose(self, solution: str) -> Reply:
        """choose SOLUTION

        Make it the current solution: the next classification's start, or the decision.
        """
        self.dialogue.choose(self._find(solution))
        return self.show()

    def save(self, solution: str = "current") -> Reply:
        """save [SOLUTION]

        Put it on the shortlist.
        """
        self.dialogue.save(self._find(solution))
        return self.shortlist()

    def drop(self, solution: str) -> Reply:
        """drop SOLUTION

        Take it off the shortlist.
        """
        self.dialogue.drop(self._find(solution))
        return self.shortlist()

    def shortlist(self) -> Reply:
        """shortlist

        Show the saved solutions.
        """
        return replies.show_shortlist(self._plan.problem, self.dialogue.shortlist)

    def steps(self, number: int | None = None) -> Reply:
        """steps [N]

        List the steps so far, or show one again.
        """
        if number is None:
            return replies.show_steps(self.dialogue.steps)
        return replies.show_step(self._plan.problem, self._step(number))

    def help(self, command: str | None = None) -> Reply:
        """help [COMMAND]

        Explain the commands. "quit" leaves, and the next dialogue goes on from there.
        """
        helps = [help_of(self.lookup(name)) for name in ([command] if command else COMMANDS)]
        lines = ["\n    ".join(lines) for lines in helps]
        if any("SOLUTION" in line for line in lines):
            lines.append(labels.EXPLANATION)
        return Reply(lines, {"commands": [usage for usage, *_ in helps]})

    def _made(self, step: Step) -> Reply:
        self._astray = False
        return replies.show_step(self._plan.problem, step)

    def _require_last_step(self) -> None:
        if self._astray:
            raise StudyError("Left out: after the mistake above, the last step may not be yours.")

    def _step(self, number: int | None) -> Step:
        if number is None:
            self._require_last_step()
        return read_step(self.dialogue.steps, number)

    def _find(self, label: str) -> Solution | int:
        return labels.find(label, self.dialogue, self._step)


@contextmanager
def _cancelled_by_ctrl_c() -> Iterator[threading.Event]:
    cancelled = threading.Event()
    before = signal.signal(signal.SIGINT, lambda *_: cancelled.set())
    try:
        yield cancelled
    finally:
        signal.signal(signal.SIGINT, before)
