"""A model's folder, whose content becomes the top of each run's folder."""

import os
import re
import tomllib
from collections.abc import Collection, Sequence
from pathlib import Path

from simcouple import suggest
from simcouple_plugins.inputs.template.copies import holds_results

_CLUTTER = re.compile(r"\.(git|hg|svn|DS_Store)|__pycache__|Thumbs\.db|nohup\.out|.*(~|\.sw[op])")
_PRINTED = (Path("stdout.txt"), Path("stderr.txt"))
"""A launcher appends to these, so old ones would pass for what the run has printed."""


class ModelFolder:
    """Its files, folders and links, by their paths within it. A fault raises `ValueError`."""

    def __init__(
        self, path: Path, exclude: Sequence[str], study_dir: Path, templates: Collection[Path]
    ) -> None:
        if not path.is_dir():
            hint = suggest(path.name, [other.name for other in path.parent.glob("*/")])
            raise ValueError(f'there is no folder "{path}".{hint}')
        self.path, self._real = path, path.resolve()
        self.files: dict[Path, Path] = {}
        self.folders: list[Path] = []
        self.links: dict[Path, Path] = {}
        """The links that lead to another place in it, and so must lead there in a run."""
        self._left_out = {*templates, *_of_studies(study_dir), *(path / x for x in _PRINTED)}
        for pattern in exclude:
            whole = Path(os.path.normpath(study_dir / pattern))
            within = whole.relative_to(path) if whole.is_relative_to(path) else Path(pattern)
            if within.anchor or ".." in within.parts or not within.parts:
                raise ValueError(f'"{pattern}" under `exclude` names nothing within "{path}".')
            self._left_out.update([path / within], path.glob(str(within)))
        self._gather(path, [self._real])

    def place_of(self, file: Path, otherwise: Path) -> Path:
        """Return a file's place in a run, if it is the model's."""
        return file.relative_to(self.path) if file.is_relative_to(self.path) else otherwise

    def skeleton(self) -> list[Path]:
        """Return the empty folders and the links, which another machine needs beside the files."""
        folders = (self.path / place for place in self.folders)
        return [*(f for f in folders if not any(f.iterdir())), *(self.path / x for x in self.links)]

    def lay_out(self, run: Path) -> None:
        """Make its folders and links in a run's folder."""
        for place in self.folders:
            (run / place).mkdir(exist_ok=True)
        for place, target in self.links.items():
            (run / place).unlink(missing_ok=True)
            (run / place).symlink_to(target, (self.path / place).is_dir())

    def _gather(self, folder: Path, above: list[Path]) -> None:
        for path in sorted(folder.iterdir()):
            if path in self._left_out or _CLUTTER.fullmatch(path.name) or _is_ours(path):
                continue
            place = path.relative_to(self.path)
            real = Path(os.path.realpath(path)) if path.is_symlink() else above[-1] / path.name
            if path.is_symlink() and real.is_relative_to(self._real):
                self.links[place] = Path(os.path.relpath(real, self._real / place.parent))
            elif path.is_file():
                self.files[place] = path
            elif not path.exists() or any(other.is_relative_to(real) for other in above):
                where = "a folder that holds it" if path.exists() else "nothing"
                raise ValueError(f'the link "{path}" leads to {where}. List it under `exclude`.')
            elif path.is_dir():
                self.folders.append(place)
                self._gather(path, [*above, real])


def _is_ours(path: Path) -> bool:
    """Tell results, and the Python environment that simcouple may be installed in."""
    return holds_results(path) or (path.is_dir() and (path / "pyvenv.cfg").exists())


def _of_studies(study_dir: Path) -> list[Path]:
    """Return the study files, with the results and the report of each."""
    studies = [file for file in study_dir.glob("*.toml") if _is_study(file)]
    return [file.with_suffix(x) for file in studies for x in (".toml", ".results", ".html")]


def _is_study(file: Path) -> bool:
    try:
        sections = tomllib.loads(file.read_text(encoding="utf-8-sig", errors="replace"))
    except (OSError, ValueError):
        return file.with_suffix(".results").is_dir()
    return "variables" in sections and bool({"launcher", "adapter", "stages"} & sections.keys())
