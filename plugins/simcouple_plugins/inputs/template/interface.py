"""The input interface `template`."""

import logging
import os
from pathlib import Path

from simcouple import Context, Manifest, StudyError, Values
from simcouple_plugins.inputs.template.deck import Deck
from simcouple_plugins.inputs.template.library import Library
from simcouple_plugins.inputs.template.options import TemplateOptions
from simcouple_plugins.inputs.template.static import StaticFiles

logger = logging.getLogger("simcouple")


class Template:
    """Writes the simulator's files from Jinja templates, and copies or links the rest."""

    Options = TemplateOptions

    def __init__(self, options: TemplateOptions, context: Context) -> None:
        library = Library(context, options.delimiters, options.encoding)
        sources = {name: library.add(name) for name in options.files.values()}
        templates = [source.path for source in library.sources.values()]
        self._static = static = StaticFiles(options, context.study_dir, templates)
        if faults := library.faults + static.faults:
            raise StudyError(*dict.fromkeys(faults))
        for warning in dict.fromkeys([*library.warnings, *static.warnings()]):
            logger.warning("%s", warning)
        self._limit = options.max_line_length
        self._decks = {
            Path(written): Deck(name, sources[name], library)
            for written, name in options.files.items()
        }
        self.manifest = Manifest(
            uses=library.uses,
            gives=(),
            files=list(dict.fromkeys([*templates, *static.sources])),
            preloaded=set(templates).difference(static.sources),
            limits={"max_line_length"},
            model_dir=static.model_dir,
        )

    def write(self, values: Values, folder: Path) -> Values:
        """Put every file in the run's folder."""
        self._static.bring(folder)
        for name, deck in self._decks.items():
            content = deck.render(values)
            executable = deck.executable or name in self._static.scripts
            _create(f"{folder}{os.sep}{name}", content, executable)
            if self._limit:
                deck.require_short_lines(content, name.as_posix(), self._limit)
        return {}


def _create(path: str, content: bytes, executable: bool) -> None:
    """Write a new file, never through a link that an earlier input left under that name."""
    try:
        with open(path, "xb") as file:  # noqa: PTH123 - a Path would cost as much as the render.
            file.write(content)
    except FileExistsError:
        Path(path).unlink()
        Path(path).write_bytes(content)
    if executable:
        Path(path).chmod(Path(path).stat().st_mode | 0o100)
