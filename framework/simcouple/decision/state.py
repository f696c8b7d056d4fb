"""What has been decided so far, and the form in which it is stored.

That form is the fields of `State` and of all that it holds. One may be added, with a default. Any
other change needs a new `FORMAT`, and `from_json` must go on reading the old ones.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from simcouple.decision.solution import NEUTRAL, Solution, key_of
from simcouple.decision.steps import Step
from simcouple.errors import StudyError

FORMAT = 1


@dataclass(frozen=True)
class State:
    """The steps so far, the solution that the next one starts from, and the shortlist."""

    steps: dict[str, Step] = field(default_factory=dict)
    """In order, by a random key: another dialogue may give the same number to a step of its own."""
    current: Solution | None = None
    shortlist: tuple[Solution, ...] = ()
    refinements: int = 0
    """How many times runs have been spent. Accuracy rises with it."""
    title: str = ""
    note: str = ""
    """Why the design was chosen."""
    note_subject: str = ""
    """The key of the solution that the note was written for."""

    @property
    def chosen(self) -> Solution | None:
        """The current solution, unless the decision has only begun from it."""
        return self.current if self.current and NEUTRAL not in self.current.methods else None

    @classmethod
    def from_json(cls, stored: Any) -> "State":
        """Read what `to_json` gave in this or any earlier version. None is an empty state."""
        if stored is None:
            return cls()
        try:
            if stored["format"] > FORMAT:
                raise StudyError("The stored decision is from a newer simcouple: upgrade this one.")
            return _FORM.validate_python(stored)
        except (KeyError, TypeError, ValidationError):
            raise StudyError("The stored decision is damaged. Restore the results.") from None

    def to_json(self) -> dict[str, Any]:
        """Return it as plain data."""
        return {"format": FORMAT, **_FORM.dump_python(self, mode="json")}

    def with_step(self, key: str, step: Step) -> "State":
        """Add a step, or bring it up to date."""
        number = self.steps[key].number if key in self.steps else len(self.steps) + 1
        return replace(self, steps=self.steps | {key: replace(step, number=number)})

    def with_refinement(self) -> "State":
        """Count one more refinement."""
        return replace(self, refinements=self.refinements + 1)

    def with_current(self, solution: Solution) -> "State":
        """Move the current solution."""
        return replace(self, current=solution)

    def with_saved(self, solution: Solution) -> "State":
        """Put a solution on the shortlist, once."""
        by_key = {key_of(saved): saved for saved in (*self.shortlist, solution)}
        return replace(self, shortlist=tuple(by_key.values()))

    def without_saved(self, key: str) -> "State":
        """Take the solution with this key off the shortlist."""
        return replace(self, shortlist=tuple(s for s in self.shortlist if key_of(s) != key))


_FORM = TypeAdapter(State)
