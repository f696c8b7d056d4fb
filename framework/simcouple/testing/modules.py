"""What input interfaces, launchers and output parsers all promise."""

import abc
import copy
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import pytest

from simcouple.contracts import Context, close, manifest_of
from simcouple.errors import SimulationError
from simcouple.problem.values import Values
from simcouple.problem.variables import Variable
from simcouple.registry import installed
from simcouple.testing.checks import assert_documented, assert_holds, contents


@dataclass(frozen=True, kw_only=True)
class Sample:
    """One use of an input interface, launcher or output parser that is known to work."""

    table: Mapping[str, Any]
    """Its table as a study writes it. `plugin` is its name, or its class."""
    values: Values = field(default_factory=dict)
    """What it is given, beside `seed`, `python` and `study_dir`."""
    variables: Sequence[Variable] = ()
    """The study's variables, for a plugin that asks its context for them."""
    study_files: Mapping[str, str | bytes] = field(default_factory=dict)
    """The files beside the study, by name."""
    run_files: Mapping[str, str | bytes] = field(default_factory=dict)
    """The files that the run's folder holds before the call."""
    gives: Values = field(default_factory=dict)
    """Values that it must return, to four digits."""
    writes: Mapping[str, str] = field(default_factory=dict)
    """Files that it must leave in the run's folder, each with a text that it must hold."""
    bad: Values | None = None
    """Changes to the values with which it must fail."""
    bad_files: Mapping[str, str | bytes] = field(default_factory=dict)
    """Or changes to the run's files with which it must fail."""
    slow: Values | None = None
    """Changes to the values with which a launcher runs for minutes."""


class Bench:
    """A plugin built from a sample, in folders whose names have blanks and accents."""

    def __init__(self, kind: str, sample: Sample, root: Path) -> None:
        self._sample, self._root = sample, root
        self.study_dir = _fill(root / "mon étude", sample.study_files)
        plugin, options = installed().configure(kind, sample.table, self.study_dir)
        self.plugin = plugin(options, Context(self.study_dir, sample.variables))
        self.manifest = manifest_of(self.plugin)
        reserved = {"seed": 1, "python": sys.executable, "study_dir": str(self.study_dir)}
        self.values = {**copy.deepcopy(dict(sample.values)), **reserved}

    def folder(self) -> Path:
        """Return a fresh run folder."""
        return _fill(
            Path(tempfile.mkdtemp(prefix="run é ", dir=self._root)), self._sample.run_files
        )


def _fill(folder: Path, files: Mapping[str, str | bytes]) -> Path:
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


class ModuleContract(abc.ABC):
    """The tests that the three kinds share. The author's fixture `sample` returns a `Sample`."""

    _kind: ClassVar[str]

    @abc.abstractmethod
    def _call(self, plugin: Any, values: Values, folder: Path) -> Values:
        """Call the one method that this kind of plugin has."""

    @pytest.fixture
    def bench(self, sample: Sample, tmp_path: Path) -> Iterator[Bench]:
        bench = Bench(self._kind, sample, tmp_path)
        yield bench
        close(bench.plugin)

    def _use(self, bench: Bench, values: Values, folder: Path | None = None) -> Values:
        """Call the plugin, and return the values that it gives."""
        return self._call(bench.plugin, values, folder or bench.folder())

    def test_it_and_its_options_are_documented(self, bench: Bench) -> None:
        assert_documented(type(bench.plugin))

    def test_it_does_what_the_sample_expects(self, bench: Bench, sample: Sample) -> None:
        assert sample.gives or sample.writes, "the sample must expect something"
        folder = bench.folder()
        assert_holds(self._use(bench, bench.values, folder), sample.gives)
        for name, text in sample.writes.items():
            assert text in (folder / name).read_text(encoding="utf-8", errors="replace")

    def test_its_manifest_is_true(self, bench: Bench, sample: Sample) -> None:
        uses, gives = bench.manifest.uses, bench.manifest.gives
        declared = {name: x for name, x in bench.values.items() if uses is None or name in uses}
        reserved = {name: x for name, x in bench.values.items() if name not in sample.values}
        given = self._use(bench, {**reserved, **declared})
        assert_holds(given, sample.gives)
        assert gives is None or set(gives) == set(given)
        assert not given.keys() & bench.values.keys(), "it returns a name that is taken"
        assert all(file.is_absolute() and file.exists() for file in bench.manifest.files)

    def test_it_changes_neither_the_values_nor_the_study(self, bench: Bench) -> None:
        values, files = copy.deepcopy(bench.values), contents(bench.study_dir)
        self._use(bench, bench.values)
        assert (bench.values, contents(bench.study_dir)) == (values, files)

    def test_workers_can_call_it_at_once(self, bench: Bench, sample: Sample) -> None:
        folders = [bench.folder() for _ in range(4)]
        with ThreadPoolExecutor(len(folders)) as workers:
            answers = list(workers.map(lambda at: self._use(bench, bench.values, at), folders))
        assert all(answer == answers[0] for answer in answers)
        assert all((folder / name).exists() for folder in folders for name in sample.writes)

    def _assert_fails_clearly(self, bench: Bench, sample: Sample) -> SimulationError:
        """Assert that the sample's bad values fail with a message, and spoil no later call."""
        assert sample.bad or sample.bad_files, "the sample needs something `bad` to fail with"
        folder = _fill(bench.folder(), sample.bad_files)
        with pytest.raises(SimulationError) as caught:
            self._use(bench, {**bench.values, **(sample.bad or {})}, folder)
        assert caught.value.message
        assert_holds(self._use(bench, bench.values), sample.gives)
        return caught.value
