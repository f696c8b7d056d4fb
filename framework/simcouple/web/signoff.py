"""What a reader needs in order to sign a decision."""

from dataclasses import dataclass
from pathlib import Path

from simcouple.running.result import Result
from simcouple.study.plan import Plan
from simcouple.web.answer import Answer


@dataclass(frozen=True)
class SignOff:
    """The record of a study's answer."""

    title: str

    @classmethod
    def of(cls, plan: Plan, result: Result, answer: Answer) -> "SignOff":
        """Gather it."""
        return cls(_name(Path(plan.source)))


def _name(study: Path) -> str:
    """Return a study's name without its path, which the reader of a mail need not know."""
    return study.resolve().parent.name if study.stem == "study" else study.stem
