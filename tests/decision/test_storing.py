import subprocess
import sys
from contextlib import contextmanager

import pytest

import simcouple
from simcouple import StudyError
from simcouple.decision.state import State

OWNER = """
import sys
from pathlib import Path
from simcouple.store.ownership import owning
with owning(Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def owned_elsewhere(path):
    command = [sys.executable, "-c", OWNER, path.with_suffix(".results")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as owner:
        assert owner.stdout.readline()
        yield


@pytest.mark.slow
def test_a_dialogue_is_taken_up_where_it_was_left(dialogue, reopen):
    dialogue.classify({"cost": "improve"})
    dialogue.save(dialogue.choose(dialogue.refine(4).solutions[0]))
    dialogue.save()
    later = reopen()
    assert (later.steps, later.current) == (dialogue.steps, dialogue.current)
    assert later.shortlist == [dialogue.current]
    assert len(later.refine(4).trials) == 8
    later.drop(later.current.run)
    assert dialogue.shortlist == []


def test_an_open_dialogue_blocks_no_run_and_sees_its_results(dialogue, path):
    dialogue.neutral()
    dialogue.refine(2)
    result = simcouple.Study.load(path).run(budget=60)
    assert dialogue.front == result.front


@pytest.mark.slow
def test_while_another_process_owns_the_study_steps_are_answered_and_kept_at_once(reopen, path):
    first, second = reopen(), reopen()
    with owned_elsewhere(path):
        assert first.classify({"cost": "improve"}).solutions
        step = first.refine(5)
        assert step.trials == ()
        assert "from the stored runs alone" in step.ending
        assert first.notice == ""
        assert second.neutral().number == 2
    assert [(s.number, s.kind) for s in reopen().steps] == [(1, "classify"), (2, "neutral")]


@pytest.mark.slow
@pytest.mark.parametrize(
    "edit",
    [
        ("cost =", "price ="),
        ('cost = { minimize = "c" }', ""),
        ('minimize = "c"', 'maximize = "c"'),
        ('minimize = "c"', 'minimize = "c * 100"'),
    ],
)
def test_edited_objectives_outdate_the_steps_but_not_the_chosen_runs(dialogue, reopen, edit):
    step = dialogue.classify({"cost": "improve"})
    dialogue.save(dialogue.choose(step.solutions[0]))
    later = reopen(*edit)
    assert later.steps[0].outdated
    assert later.steps[0].solutions == step.solutions
    assert later.current.run == step.solutions[0].run
    assert later.shortlist[0].objectives == later.current.evaluation.objectives
    with pytest.raises(StudyError, match="edited after step 1"):
        later.refine()
    assert later.neutral().number == 2


def test_objectives_in_another_order_leave_a_step_as_it_is(dialogue, reopen):
    step = dialogue.classify({"cost": "improve", "mass": "keep"})
    reopen('cost = { minimize = "c" }', "")
    later = reopen("[objectives]", '[objectives]\ncost = { minimize = "c" }')
    refined = later.refine(4, mdp=1000)
    assert [s.run for s in refined.solutions] == [s.run for s in step.solutions]


def test_a_chosen_run_that_a_new_constraint_rules_out_is_given_up(dialogue, reopen):
    dialogue.save(dialogue.choose(dialogue.classify({"cost": "improve"}).solutions[0]))
    later = reopen("[run]", '[constraints]\nsolid = "c >= 10.3"\n[run]')
    assert later.current.objectives["cost"] >= 10.3
    assert later.shortlist[0].outdated
    later.drop(later.shortlist[0])
    assert later.shortlist == []


def test_a_fresh_history_begins_a_fresh_decision(dialogue, path):
    dialogue.neutral()
    simcouple.Study.load(path).run(budget=5, history="fresh")
    assert dialogue.steps == []


def test_a_newer_format_is_refused():
    with pytest.raises(StudyError, match="newer simcouple"):
        State.from_json({"format": 999})
