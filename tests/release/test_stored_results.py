"""Each folder in `data` was made by a release, and is never edited or made again.

It holds a study that was run, set aside, run again, given an imported row and decided on.
`evaluations.json` and `decision.jsonl` are what that release printed of it. From format 2 on,
`staged.toml` is a second study, with stages and a long output. From format 3 on, `marked.toml` is
a third, in which a value changes its layout, and three more have their exports in `NAME.json`:

- `steered.toml` was run, redone, added to, decided on with a note, and stopped in a second stage
  while another added design waited.
- `asked.toml` was told a replication, a correction, a failure and a sheet. One design was
  cancelled, and one is pending.
- `scattered.toml` has draws, an imported draw, and the runs of a question.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import simcouple
from simcouple.decision import Dialogue
from simcouple.store.database import FORMAT

DATA = Path(__file__).with_name("data")


@pytest.fixture(params=range(1, FORMAT + 1))
def study(request, tmp_path):
    shutil.copytree(DATA / f"format-{request.param}", tmp_path, dirs_exist_ok=True)
    return tmp_path / "study.toml"


def within(old, new):
    """Tell whether nothing was lost or changed. Fields may have been added."""
    if isinstance(old, dict):
        return all(within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return all(within(*pair) for pair in zip(old, new, strict=True))
    return new == (pytest.approx(old, rel=1e-12) if isinstance(old, float) else old)


def printed_then(study):
    return json.loads(study.with_name("evaluations.json").read_text(encoding="utf-8"))


def test_every_evaluation_reads_as_it_did(cli, study):
    then = printed_then(study)
    assert {e["failure"]["kind"] for e in then if e["failure"]} == {"marker", "output"}
    assert within(then, json.loads(cli("export", study, "--format", "json").stdout))


def test_the_decision_reads_as_it_did_and_goes_on(cli, study):
    then = study.with_name("decision.jsonl").read_text(encoding="utf-8")
    now = cli("decide", study, "--json", input="steps\nshortlist\n").stdout
    assert within(*([json.loads(line) for line in text.splitlines()] for text in (then, now)))

    dialogue = Dialogue(simcouple.Study.load(study))
    assert [saved.interpolated for saved in dialogue.shortlist] == [False, True]
    last = printed_then(study)[-1]["id"]
    assert [trial.run for trial in dialogue.refine(2, step=1).trials] == [last - 1, last, last + 1]


def test_it_resumes_with_no_question_and_pays_only_for_what_is_new(cli, study):
    then = printed_then(study)
    assert json.loads(cli("run", study, "--json").stdout)["evaluations"] == len(then)
    now = simcouple.Study.load(study).run(budget=28).evaluations
    assert within(then, [evaluation.to_json() for evaluation in now[: len(then)]])


def test_a_new_rule_reads_the_old_folders(study):
    rule = 'read.shear = { after = "STRESS", field = 2 }\nread.mass'
    study.write_text(study.read_text().replace("read.mass", rule))
    simulated = [e for e in simcouple.Study.load(study).run().evaluations if e.folder]
    good = [e for e in simulated if not e.failure]
    assert len(good) == sum(bool(e["folder"] and not e["failure"]) for e in printed_then(study)) > 9
    assert all(e.outputs["shear"] == pytest.approx(6 / sum(e.variables["width"])) for e in good)


@pytest.mark.parametrize("study", range(2, FORMAT + 1), indirect=True)
def test_long_outputs_read_whole_and_stored_stages_are_reused(study):
    staged = study.with_name("staged.toml")
    stored = simcouple.Study.load(staged).run().evaluations
    series = [[e.variables["x"] * cell for cell in range(1001)] for e in stored]
    assert [(e.id, e.outputs["solve"]["u"]) for e in stored] == list(enumerate(series, 1))
    staged.write_text(staged.read_text().replace(':solve"', ':solve", env.UNITS = "mm"'))
    redone = simcouple.Study.load(staged).run(history="redo").evaluations
    meshes = [staged.with_suffix(".results") / e.folder / "mesh/mesh.txt" for e in stored + redone]
    dates = [mesh.stat().st_mtime_ns for mesh in meshes]  # A reused file is copied with its date.
    assert [e.id for e in redone] == [3, 4] and sorted(dates[2:]) == sorted(dates[:2])


@pytest.mark.parametrize("study", range(3, FORMAT + 1), indirect=True)
def test_marked_runs_stay_marked(study):
    runs = simcouple.Study.load(study.with_name("marked.toml")).run().evaluations
    assert [bool(e.warnings) for e in runs] == [False, True, True]
    assert "run 1: MASS = 500.0 kg" in runs[2].warnings[0]


def as_exported(study, name):
    """Load another study of the folder, which must hold all that was exported of it."""
    loaded = simcouple.Study.load(study.with_name(f"{name}.toml"))
    then = json.loads(study.with_name(f"{name}.json").read_text(encoding="utf-8"))
    assert within(then, [evaluation.to_json() for evaluation in loaded.result().evaluations])
    return loaded


@pytest.mark.parametrize("study", range(3, FORMAT + 1), indirect=True)
def test_a_steered_study_keeps_its_histories_its_decision_and_its_record(cli, study):
    assert Dialogue(as_exported(study, "steered")).current.run == 5
    histories = json.loads(cli("history", "steered.toml", "--json").stdout)
    assert [history["runs"] for history in histories] == [[1, 2], [3, 4, 5]]
    cli("report", "steered.toml")
    report = study.with_name("steered.html").read_text(encoding="utf-8")
    assert "A lighter bar" in report and "It is in stock." in report


@pytest.mark.parametrize("study", range(3, FORMAT + 1), indirect=True)
def test_a_stopped_study_goes_on_with_its_finished_stage_and_its_added_design(study):
    mesh = study.with_name("steered.results") / "runs/000006/mesh/mesh.txt"
    x, date = float(mesh.read_text()), mesh.stat().st_mtime_ns
    result = as_exported(study, "steered").run(budget=3)
    new = {e.variables["x"]: e for e in result.evaluations[3:]}
    assert {key: e.objectives["mass"] for key, e in new.items()} == {x: 3 * x, 2.5: 7.5}
    assert (result.folder / new[x].folder / "mesh/mesh.txt").stat().st_mtime_ns == date


@pytest.mark.parametrize("study", range(3, FORMAT + 1), indirect=True)
def test_asked_designs_stay_answered_or_pending(study):
    asked = as_exported(study, "asked")
    assert [design.id for design in asked.pending()] == [5]
    assert [design.id for design in asked.ask()] == [7]
    asked.tell(5, {"strength": 40})
    asked.tell(6, {"strength": 66.8})
    strengths = {e.id: e.objectives.get("strength") for e in asked.result().evaluations}
    assert strengths == {1: 61, 2: 58, 3: None, 5: 40, 6: pytest.approx(66.5)}


@pytest.mark.parametrize("study", range(3, FORMAT + 1), indirect=True)
def test_draws_stay_draws_and_cost_none_of_the_budget(study):
    result = as_exported(study, "scattered").run(budget=5)
    assert (len(result.evaluations), result.simulations) == (18, 5)
    assert [e.id for e in result.evaluations if not e.nominal] == [*range(5, 13), 17]


@pytest.mark.parametrize("command", ["run", "status", "export", "report", "decide"])
def test_results_from_a_newer_release_are_refused_by_name_and_untouched(cli, study, command):
    store = study.with_suffix(".results") / "results.sqlite"
    with closing(sqlite3.connect(store)) as connection:
        connection.execute(f"PRAGMA user_version = {FORMAT + 1}")
    before = store.read_bytes()
    said = cli(command, study, input="", code=2).stderr
    assert f"study.results: these results have format {FORMAT + 1}, from a newer" in said
    assert store.read_bytes() == before
