"""The contract of output parsers."""

import re
from pathlib import Path
from typing import Any

import pytest

from simcouple.errors import SimulationError
from simcouple.problem.values import Values
from simcouple.testing.checks import contents
from simcouple.testing.modules import Bench, ModuleContract, Sample

_DECIMAL = re.compile(rb"(?<![\w.])[-+]?\d+\.\d+(?:[eEdD][-+]?\d+)?")
_DAMAGES = {
    "missing": None,
    "empty": lambda content: b"",
    "unfinished": lambda content: b"\0" * len(content),
    "NaN": lambda content: _DECIMAL.sub(lambda found: b"NaN".rjust(len(found[0])), content),
    "overflow": lambda content: _DECIMAL.sub(lambda found: b"*" * len(found[0]), content),
}


class OutputContract(ModuleContract):
    """Subclass it, with a fixture `sample` that returns a `Sample` with `run_files` and `gives`.

    The first of those files is damaged in several ways, so an output must stand in it, written
    with a decimal point. A binary file is cut short instead.
    """

    _kind = "output"

    def _call(self, plugin: Any, values: Values, folder: Path) -> Values:
        return {name: reading.value for name, reading in plugin.read(values, folder).items()}

    def test_each_value_says_where_it_stood(self, bench: Bench) -> None:
        folder = bench.folder()
        for reading in bench.plugin.read(bench.values, folder).values():
            lines = (folder / reading.file).read_bytes().splitlines()
            assert reading.line is None or 1 <= reading.line <= len(lines)
            if reading.line and reading.text.isascii():
                assert b"".join(reading.text.encode().split()) in b"".join(
                    lines[reading.line - 1].split()
                )

    def test_it_leaves_the_folder_to_be_read_again(self, bench: Bench) -> None:
        folder = bench.folder()
        before = contents(folder)
        assert self._use(bench, bench.values, folder) == self._use(bench, bench.values, folder)
        assert contents(folder) == before

    def test_windows_line_ends_read_the_same(self, bench: Bench) -> None:
        folder = bench.folder()
        for name, content in contents(folder).items():
            if b"\0" not in content:
                (folder / name).write_bytes(re.sub(rb"\r?\n", b"\r\n", content))
        assert self._use(bench, bench.values, folder) == self._use(bench, bench.values)

    @pytest.mark.parametrize("damage", _DAMAGES)
    def test_a_damaged_file_gives_no_number(
        self, bench: Bench, sample: Sample, damage: str
    ) -> None:
        folder = bench.folder()
        file = folder / next(iter(sample.run_files))
        if damage in ("NaN", "overflow") and b"\0" in (content := file.read_bytes()):
            file.write_bytes(content[: len(content) // 2])
        elif spoil := _DAMAGES[damage]:
            file.write_bytes(spoil(file.read_bytes()))
        else:
            file.unlink()
        with pytest.raises(SimulationError) as caught:
            self._use(bench, bench.values, folder)
        assert file.name in caught.value.message, "the message must name the file"
