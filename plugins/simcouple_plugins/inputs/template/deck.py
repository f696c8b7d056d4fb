"""One file that a template writes."""

import traceback
from collections.abc import Sequence

from simcouple import SimulationError, Values
from simcouple_plugins.inputs.template.library import Library
from simcouple_plugins.inputs.template.source import BYTE_ORDER_MARK, Source
from simcouple_plugins.templating import FieldOverflowError, Renderer, explain


class Deck:
    """A compiled template that renders in its own file's encoding and line ends."""

    def __init__(self, name: str, sources: Sequence[Source], library: Library) -> None:
        own = sources[0]
        self.executable = own.executable
        self._name = name
        self._names = library.sources.keys()
        self._fill = Renderer(library.environment.get_template(name))
        self._start = BYTE_ORDER_MARK if own.marked else ""
        ends = set(next(filter(None, (source.line_ends() for source in sources)), []))
        self._line_end = ends.pop() if len(ends) == 1 else "\n"
        # Plain ASCII suits any encoding, so there the included files decide.
        telling = (source for source in sources if not source.text.isascii())
        plain = own.encoding == "utf-8" and not own.marked
        self._encoding = next(telling, own).encoding if plain else own.encoding

    def render(self, values: Values) -> bytes:
        """Return the file's content, or fail the simulation with the kind `input`."""
        try:
            text = self._start + self._fill(values)
        except FieldOverflowError as error:
            raise SimulationError("input", f"{error.place}: {error}.") from None
        except Exception as error:
            raise SimulationError("input", f"{self._place(error)}: {explain(error)}") from None
        if self._line_end != "\n":
            text = text.replace("\r\n", "\n").replace("\n", self._line_end)
        try:
            return text.encode(self._encoding)
        except UnicodeEncodeError as error:
            raise SimulationError(
                "input",
                f'{self._name}: "{text[error.start : error.end]:.60}" cannot be written in '
                f"{self._encoding}, the template's encoding. Save the template as UTF-8.",
            ) from None

    def require_short_lines(self, content: bytes, name: str, limit: int) -> None:
        """Fail the simulation if a line of the written file is longer than the limit."""
        wide = self._encoding.startswith(("utf-16", "utf-32"))
        bare = content.removeprefix(self._start.encode(self._encoding) if self._start else b"")
        # A solver counts bytes, so an accented letter of UTF-8 takes two columns.
        lines = (
            bare.decode(self._encoding).encode("ascii", "replace") if wide else bare
        ).splitlines()
        for number, line in enumerate(lines, 1):
            if len(line) > limit and (length := len(line.rstrip(b" "))) > limit:
                past = line[limit:length].decode("ascii" if wide else self._encoding, "replace")
                raise SimulationError(
                    "input",
                    f"{name}:{number}: this line has {length} columns, and max_line_length is "
                    f'{limit}. Past that stands "{past:.60}". Give its numbers a `width`.',
                )

    def _place(self, error: Exception) -> str:
        """Return the innermost template line in a traceback, where Jinja has put them."""
        place = self._name
        for frame, line in traceback.walk_tb(error.__traceback__):
            if frame.f_code.co_filename in self._names:
                place = f"{frame.f_code.co_filename}:{line}"
        return place
