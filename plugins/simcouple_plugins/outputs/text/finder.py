"""Finding a rule's labels in a file, and noticing a last section that lacks its value."""

from collections.abc import Callable, Sequence

from simcouple import Reading
from simcouple_plugins.outputs.parts.occurrences import Matches
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.text.cursor import Cursor, Place, Scan
from simcouple_plugins.outputs.text.labels import label, shape
from simcouple_plugins.outputs.text.phrases import qualifier, runs_on


class MissingLabelError(RuleError):
    """The file does not have a rule's label."""

    def __init__(self, line: int | None, message: str, label: str) -> None:
        super().__init__(line, message)
        self.label = label


class LabelFinder:
    """Finds a rule's last label, each time within the sections that its earlier labels name.

    `energy` also matches the end of `lost energy`. Given such a word as `not_after`, the finder is
    strict, and passes over the ends of all longer labels. `accepts` may turn down any other match.
    """

    def __init__(
        self,
        labels: Sequence[str],
        not_after: str | None,
        accepts: Callable[[Place], bool] | None = None,
    ) -> None:
        self.cursor = Cursor()
        self.sections = [label(text) for text in labels[:-1]]
        self.label = label(labels[-1], may_touch=bool(accepts), not_after=not_after or "")
        self.has_matched = False
        self.first_qualifier: str | None = None
        """The word before the first match that was the end of a longer label."""
        self.last_qualifier: str | None = None
        """That before the last match, if it was."""
        self.headings: list[Place] = []
        self.is_strict, self._accepts = bool(not_after), accepts
        self._passed: Place | None = None
        self._answered: list[Place] = []

    def next(self) -> Scan[Place | None]:
        """Move to the next match."""
        self.headings = []
        for section in self.sections:
            if not (heading := (yield from self.cursor.find(section))):
                return None
            self.headings.append(heading)
        while place := (yield from self.cursor.find(self.label)):
            word = self._qualifier(place)
            if word and self.is_strict:
                self.first_qualifier = self.first_qualifier or (None if runs_on(place) else word)
            elif not self._accepts or self._accepts(place):
                self.first_qualifier, self.last_qualifier = self.first_qualifier or word, word
                self._answered, self.has_matched = self.headings, True
                return place
            else:
                self._passed = place
        return None

    def _qualifier(self, place: Place) -> str | None:
        """Return the word that makes the match the end of a longer label, unless a section's."""
        start = self.cursor.found_at
        is_joined = any(at.line == place.line and start - at.column < 3 for at in self.headings)
        return None if is_joined else qualifier(place.text, start)

    def result(self, matches: Matches) -> Reading:
        """Give the chosen match, unless the file's last section never got as far as its value."""
        if not matches.count:
            raise self._absence()
        if not matches.settled and self._is_left_open():
            heading = self.headings[0]
            fault = f'"{self.label.text}" does not follow this last "{self.sections[0].text}"'
            raise RuleError(heading.line, f"{fault}, so the value above may be stale.")
        return matches.result(f'"{self.label.text}"')

    def _is_left_open(self) -> bool:
        if not self.headings or self.headings is self._answered:
            return False
        # A closing line, such as END OF RESULTS, has the label but among other words.
        return _heading_shape(self.headings[0]) == _heading_shape(self._answered[0])

    def _absence(self) -> RuleError:
        if self._passed:
            line, text, _ = self._passed
            fault = f'"{self.label.text}" runs on into other words: "{text.strip():.200}".'
            return RuleError(line, f"{fault} Lengthen the label, or give `field` or `line`.")
        missing = [*self.sections, self.label][len(self.headings)].text
        if not self.headings:
            fault = f'found no "{missing}". A label matches whole words, in their letter case.'
            return MissingLabelError(None, fault, missing)
        fault = f'found no "{missing}" after "{self.sections[len(self.headings) - 1].text}".'
        return MissingLabelError(self.headings[-1].line, fault, missing)


def _heading_shape(heading: Place) -> tuple[str, str]:
    """Return a heading's words up to its label, and the word after that."""
    _, text, column = heading
    return shape(text[:column]), shape("".join(text[column:].split()[:1]))
