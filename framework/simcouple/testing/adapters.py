"""The contract of adapters."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import pytest

from simcouple.contracts import Control
from simcouple.pipeline.jobs import Job, Simulation
from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.values import Values
from simcouple.running.resuming.fingerprints import Setup
from simcouple.study.document import read_document
from simcouple.study.loading import load
from simcouple.study.trial import trial_design
from simcouple.testing.checks import assert_documented, assert_holds, contents


@dataclass(frozen=True, kw_only=True)
class AdapterSample:
    """A study that uses an adapter, and what its simulator is known to give."""

    study: Path
    """A study file with an `[adapter]`, in a small folder of its own."""
    design: Values = field(default_factory=dict)
    """Changes to the study's start, or to its middle."""
    gives: Values
    """Outputs that this design must give, to four digits."""
    bad: Values
    """Changes to that design with which the simulation must fail. They may break the bounds."""


class AdapterContract:
    """Subclass it, with a fixture `sample` that returns an `AdapterSample`."""

    patience = 60.0
    """The seconds after which a simulation is ended, and its test fails."""

    @pytest.fixture
    def pipeline(self, sample: AdapterSample, tmp_path: Path) -> Iterator[Pipeline]:
        with closing(_copied(sample, tmp_path / "mon étude")) as pipeline:
            assert not pipeline.missing
            yield pipeline

    def test_it_and_its_options_are_documented(self, sample: AdapterSample) -> None:
        name = read_document(sample.study)["adapter"]["plugin"]
        assert_documented(load(sample.study, "read").registry.load("adapter", name))

    def test_it_gives_the_expected_outputs_and_leaves_the_study_alone(
        self, sample: AdapterSample, pipeline: Pipeline
    ) -> None:
        before = contents(pipeline.study_dir)
        simulation = self._simulate(pipeline, sample.design)
        assert simulation.failure is None
        assert sample.gives, "the sample must expect something"
        assert_holds(simulation.outputs, sample.gives)
        assert contents(pipeline.study_dir) == before

    def test_a_bad_design_fails_with_a_message(
        self, sample: AdapterSample, pipeline: Pipeline
    ) -> None:
        failure = self._simulate(pipeline, {**sample.design, **sample.bad}).failure
        assert failure and failure.message

    def test_a_simulator_that_did_nothing_gives_no_outputs(
        self, sample: AdapterSample, pipeline: Pipeline
    ) -> None:
        idle = tuple(replace(stage, launchers=()) for stage in pipeline.stages)
        simulation = self._simulate(replace(pipeline, stages=idle), sample.design)
        assert simulation.failure or not simulation.read

    def test_a_moved_study_is_the_same_study(
        self, sample: AdapterSample, pipeline: Pipeline, tmp_path: Path
    ) -> None:
        moved = _copied(sample, tmp_path / "elsewhere")
        assert Setup.of(moved) == Setup.of(pipeline)
        digests = [p.deck_digest(p.prepare(_job(p, sample.design))) for p in (pipeline, moved)]
        assert digests[0] == digests[1]

    def _simulate(self, pipeline: Pipeline, changes: Values) -> Simulation:
        control = Control()
        timer = threading.Timer(self.patience, control.cancelled.set)
        timer.start()
        try:
            simulation = pipeline.simulate(_job(pipeline, changes), control)
        finally:
            timer.cancel()
        advice = "Give the sample's launcher a timeout, or raise the contract's patience."
        assert not control.cancelled.is_set(), f"no end within {self.patience:g} s. {advice}"
        return simulation


def _copied(sample: AdapterSample, folder: Path) -> Pipeline:
    shutil.copytree(sample.study.parent, folder, ignore=shutil.ignore_patterns("*.results"))
    return load(folder / sample.study.name, "read").pipeline


def _job(pipeline: Pipeline, changes: Values) -> Job:
    design = {**trial_design(pipeline.problem, []), **changes}
    return Job(design, 1, pipeline.study_dir.with_suffix(".results") / "run")
