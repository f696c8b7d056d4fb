"""What a reader needs in order to sign a decision."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from simcouple.decision.solution import key_of
from simcouple.decision.state import State
from simcouple.errors import StudyError
from simcouple.exchange.handover import has_decks
from simcouple.running.result import Result
from simcouple.study.plan import Plan
from simcouple.web.answer import Answer
from simcouple.web.origins import Origins

_MOST_CHARACTERS = {"title": 200, "note": 5000}


@dataclass(frozen=True)
class Wording:
    """A title and a note from the user. None leaves one as it is, and no text removes it."""

    title: str | None = None
    note: str | None = None

    def __post_init__(self) -> None:
        for name, most in _MOST_CHARACTERS.items():
            if (count := len(getattr(self, name) or "")) > most:
                raise StudyError(f"The {name} has {count:,} characters, and may have {most:,}.")

    def into(self, state: State, subject: str) -> State:
        """Return a state with these words. `subject` is the key of what the note is about."""
        if self.title is not None:
            state = replace(state, title=" ".join(self.title.split()))
        if self.note is not None:
            state = replace(state, note=self.note.strip(), note_subject=subject)
        return state


@dataclass(frozen=True)
class SignOff:
    """The record of a study's answer."""

    name: str
    """The study's, which stands in for a title."""
    words: State
    subject: str
    """The key of the answer, if there is one."""
    origins: Origins
    period: tuple[datetime, datetime] | None
    """When the first run and the last one began."""
    has_decks: bool

    @classmethod
    def of(
        cls, plan: Plan, result: Result, answer: Answer, state: State, wording: Wording | None
    ) -> "SignOff":
        """Gather it. A `wording` holds for this record alone."""
        run, point = answer.evaluation, answer.interpolated
        subject = str(run.id) if run else key_of(point) if point else ""
        times = [each.started for each in result.evaluations if each.started]
        return cls(
            name=name_of(plan),
            words=(wording or Wording()).into(state, subject),
            subject=subject,
            origins=Origins.of(plan, result, run),
            period=(min(times), max(times)) if times else None,
            has_decks=has_decks(plan),
        )

    @property
    def title(self) -> str:
        """The heading of the page."""
        return self.words.title or self.name

    @property
    def is_note_outdated(self) -> bool:
        """Whether the note was written for another answer."""
        return bool(self.words.note) and self.words.note_subject != self.subject


def name_of(plan: Plan) -> str:
    """Return a study's name without its path, which the reader of a mail need not know."""
    study = Path(plan.source)
    return study.resolve().parent.name if study.stem == "study" else study.stem
