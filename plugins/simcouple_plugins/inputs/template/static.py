"""The files that are the same in every run: a model's folder, copies and links."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path

from simcouple import UnavailableError
from simcouple_plugins.inputs.template.copies import copy, link, matches
from simcouple_plugins.inputs.template.model_folder import ModelFolder
from simcouple_plugins.inputs.template.options import TemplateOptions

_LARGE_BYTES = 500 * 10**6


class StaticFiles:
    """Knows each file's path within a run's folder. Faults in the options collect in `faults`."""

    def __init__(
        self, options: TemplateOptions, study_dir: Path, templates: Collection[Path]
    ) -> None:
        self.faults: list[str] = []
        self._study_dir = study_dir
        self._model = model = self._read_model(options, templates)
        self.model_dir = model.path if model else None
        copies = (model.files if model else {}) | self._find("copy", options.copied)
        links = self._find("link", options.link)
        found, decks = copies | links, set(map(Path, options.files))
        # A template takes the place of the deck that it was made from.
        self._links = {to: file for to, file in links.items() if to not in decks}
        self._copies = {to: x for to, x in copies.items() if to not in decks and to not in links}
        self._new_decks = sorted(decks - found.keys())
        self._subfolders = {to.parent for to in (*decks, *found)} - {Path()}
        self.scripts = {to for to in decks & found.keys() if found[to].stat().st_mode & 0o100}
        """The places of the executable files that templates replace."""
        self.sources = [*self._copies.values(), *self._links.values()]
        self.sources += model.skeleton() if model else []

    def bring(self, folder: Path) -> None:
        """Put them in a run's folder, and make the subfolders that the templates need."""
        if self._model:
            self._model.lay_out(folder)
        for subfolder in self._subfolders:
            (folder / subfolder).mkdir(parents=True, exist_ok=True)
        _bring(self._copies, folder, copy)
        _bring(self._links, folder, link)

    def warnings(self) -> Iterator[str]:
        """Point out a template that misses its deck's place, and a model that is slow to copy."""
        for deck in self._new_decks:
            for other in (*self._copies, *self._links):
                depth = min(len(deck.parts), len(other.parts))
                if deck.parts[-depth:] == other.parts[-depth:]:
                    yield (
                        f'a template is written to "{deck.as_posix()}", and each run also gets '
                        f'"{other.as_posix()}" unchanged. If the simulator reads that, write its '
                        "name under `files`."
                    )
                    break
        sizes = {x: x.stat().st_size for x in self._copies.values()} if self._model else {}
        if sum(sizes.values()) > _LARGE_BYTES:
            yield (
                f"each run gets a copy of {sum(sizes.values()) / 1e6:,.0f} MB. List what it only "
                "reads under `link`, and what it needs not under `exclude`. The largest file is "
                f'"{max(sizes, key=sizes.__getitem__)}".'
            )

    def _read_model(
        self, options: TemplateOptions, templates: Collection[Path]
    ) -> ModelFolder | None:
        if options.folder is None:
            if options.exclude:
                self.faults.append("exclude: this goes with `folder`.")
            return None
        path = Path(os.path.normpath(self._study_dir / options.folder))
        try:
            return ModelFolder(path, options.exclude, self._study_dir, templates)
        except (OSError, ValueError) as error:
            self.faults.append(f"folder: {error}")
            return None

    def _find(self, key: str, patterns: Sequence[str]) -> dict[Path, Path]:
        found: dict[Path, Path] = {}
        for index, pattern in enumerate(patterns):
            try:
                for place, file in matches(pattern, self._study_dir).items():
                    to = self._model.place_of(file, place) if self._model else place
                    if found.setdefault(to, file) != file:
                        raise ValueError(
                            f'"{file}" and "{found[to]}" would both be "{to}" in a run.'
                        )
            except (OSError, ValueError) as error:
                self.faults.append(f"{key}[{index}]: {error}")
        return found


def _bring(files: Mapping[Path, Path], folder: Path, how: Callable[[Path, Path], object]) -> None:
    for to, file in files.items():
        if not file.exists():
            raise UnavailableError(f'"{file}" is gone. Put it back, and run the study again.')
        (folder / to).unlink(missing_ok=True)
        how(file, folder / to)
