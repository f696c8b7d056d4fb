"""The adapter for MODFLOW 6."""

import os
from pathlib import Path
from typing import Any

from simcouple import Context, StudyError
from simcouple_adapters.modflow6.output import ReadingOptions
from simcouple_adapters.modflow6.simulation import NAME_FILE

_EXIT_CODES = [0, 1, 2]
"""After 1 (no convergence) and 2 (an input error), the listings say more than the last lines."""
_CRASHES = ["Fortran runtime error", "forrtl: severe"]


class Modflow6Adapter:
    """Run a MODFLOW 6 simulation, and read its observations, heads and water balance."""

    class Options(ReadingOptions):
        folder: str
        """The folder that holds `mfsim.nam`. Each `NAME.j2` in it is the template of `NAME`."""
        executable: str = "mf6"
        """The program: a name on the PATH, or a path."""

    def __init__(self, options: Options, context: Context) -> None:
        self._options = options
        folder = context.study_dir / options.folder
        if not any((folder / name).is_file() for name in (NAME_FILE, f"{NAME_FILE}.j2")):
            raise StudyError(f'folder: there is no {NAME_FILE} in "{folder}".')
        found = (path.relative_to(folder) for path in sorted(folder.rglob("?*.j2")))
        self._templates = {
            name.with_suffix("").as_posix(): Path(os.path.normpath(options.folder), name).as_posix()
            for name in found
            if not any(part.startswith(".") or part.endswith(".results") for part in name.parts)
        }

    def sections(self) -> dict[str, Any]:
        options = self._options
        reading = options.model_dump(
            mode="json", include=set(ReadingOptions.model_fields), exclude_defaults=True
        )
        return {
            "input": [
                {"plugin": "template", "folder": options.folder, "files": self._templates},
                {"plugin": "modflow6"},
            ],
            "launcher": {
                "plugin": "process",
                "command": [options.executable],
                "exit_codes": _EXIT_CODES,
                "fail_if": _CRASHES,
            },
            "output": {"plugin": "modflow6", **reading},
        }
