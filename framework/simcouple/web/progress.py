"""How far a study has come."""

from dataclasses import dataclass

from simcouple.running.result import Result
from simcouple.study.plan import Plan


@dataclass(frozen=True)
class Progress:
    """What is spent of the budget."""

    budget: int | None

    @classmethod
    def of(cls, plan: Plan, result: Result) -> "Progress":
        """Work it out from the stored runs."""
        return cls(plan.settings.budget)
