"""The input interface that makes a written deck safe for CalculiX."""

from collections import defaultdict
from pathlib import Path

import simcouple
from simcouple import Context, Manifest, SimulationError, Values, read_lines
from simcouple_adapters.calculix.deck import Deck, Line
from simcouple_adapters.calculix.fields import misread, shorten
from simcouple_adapters.calculix.mechanism import line_to_request_at


class CalculixInput:
    """Round a written deck's numbers to CalculiX's 20 characters.

    It also saves the deck as plain UTF-8, since CalculiX passes over a first card that follows a
    byte-order mark, and asks for the displacements that show a mechanism.
    """

    class Options(simcouple.Options):
        job: str
        """The deck's name in the run's folder, without `.inp`."""
        generated: tuple[str, ...] = ()
        """Included files that a command makes later in the run. Their numbers are not rounded."""

    manifest = Manifest(uses={}, gives=())

    def __init__(self, options: Options, context: Context) -> None:
        self._name, self._generated = f"{options.job}.inp", options.generated

    def write(self, values: Values, folder: Path) -> Values:
        try:
            deck = Deck.read(folder / self._name, without=self._generated)
            edits = _edits(deck)
        except ValueError as error:
            raise SimulationError("input", str(error)) from None
        for file in {card.head.file for card in deck.cards} | edits.keys() | {folder / self._name}:
            # The user's own files elsewhere are never changed. The output parser checks them.
            if file.parent.resolve().is_relative_to(folder.resolve()):
                _rewrite(file, edits.get(file, {}))
        return {}


def _edits(deck: Deck) -> dict[Path, dict[int, str]]:
    """Return the new text of each line that needs one, by file and number."""
    changed: dict[Line, str] = {line: shorten(line.text) for line, _ in misread(deck)}
    if line := line_to_request_at(deck):
        changed[line] = f"*NODE FILE\nU\n{line.text}"
    edits: dict[Path, dict[int, str]] = defaultdict(dict)
    for line, text in changed.items():
        edits[line.file][line.number] = text
    return edits


def _rewrite(file: Path, edits: dict[int, str]) -> None:
    with file.open("rb") as stream:
        plain = (start := stream.read(2)).isascii() and b"\0" not in start
    if edits or not plain:
        lines = [edits.get(number, text) for number, text in read_lines(file)]
        file.unlink()  # It may be a link to the user's own file.
        file.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
