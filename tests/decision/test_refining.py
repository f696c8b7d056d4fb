import math
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import simcouple
from simcouple import StudyError

BEYOND = {"mass": 10.3, "range": 10.7, "cost": 10.3}
RANGES = dict.fromkeys(BEYOND, (10, 11))


@pytest.mark.slow
def test_refining_reaches_the_known_solution_beyond_the_budget(reopen, path):
    dialogue = reopen(ranges=RANGES)
    dialogue.aim(BEYOND, methods=["ach"])
    step = dialogue.refine(150, patience=150)
    side = 1 / math.sqrt(3)
    expected = {"mass": 11 - side, "range": 10 + side, "cost": 11 - side}
    assert step.solutions[0].objectives == pytest.approx(expected, abs=0.02)
    assert step.solutions[0].mdp == step.trials[-1].best < step.trials[0].best
    result = simcouple.Study.load(path).result()
    assert (len(result.evaluations), result.simulations) == (190, 40)
    assert [trial.run for trial in step.trials] == list(range(41, 191))
    assert len(simcouple.Study.load(path).run(budget=45).evaluations) == 195


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", ["auto", "crs2", "so-m-s"])
def test_any_optimizer_spends_just_what_is_asked_on_all_four_problems(reopen, optimizer):
    dialogue = reopen(optimizer=optimizer)
    before = dialogue.classify({"range": "improve", "mass": "keep"})
    step = dialogue.refine(6)
    assert [trial.target for trial in step.trials] == [0, 0, 1, 1, 2, 3]
    assert step.solutions[0].objectives["range"] >= before.solutions[0].objectives["range"]
    assert step.solutions[0].objectives["mass"] <= step.base.objectives["mass"]


def test_a_study_that_sweeps_is_refined_by_the_default_optimizer(reopen):
    dialogue = reopen('plugin = "dds"', 'plugin = "grid"\nlevels = 2')
    dialogue.neutral()
    assert len(dialogue.refine(1).trials) == 1
    with pytest.raises(StudyError, match='"grid" is a sweep'):
        reopen(optimizer="grid")


@pytest.mark.slow
def test_a_stall_ends_a_step_and_each_refinement_is_more_patient(reopen):
    dialogue = reopen(ranges=RANGES)
    dialogue.aim(BEYOND, methods=["ach"])
    patience = []
    for _ in range(3):
        step = dialogue.refine(1000)
        patience.append(int(step.ending.removeprefix("MDP has stalled for ").split()[0]))
        last = [trial.best for trial in step.trials[-patience[-1] :]]
        assert max(last) - min(last) < 0.2
    assert patience == sorted(set(patience))
    assert len(step.trials) < 1000


@pytest.mark.slow
def test_the_default_allowance_rises(dialogue):
    spent = []
    for _ in range(3):
        dialogue.neutral()
        spent.append(len(dialogue.refine(patience=1000).trials))
    assert spent == [10, 15, 20]


def test_no_run_is_spent_once_mdp_is_small_enough(reopen):
    dialogue = reopen(ranges=RANGES)
    now = dialogue.aim(BEYOND, methods=["ach"]).solutions[0].mdp
    assert dialogue.refine(100, mdp=now).trials == ()
    step = dialogue.refine(200, mdp=now - 0.1, patience=200)
    assert [trial.best <= now - 0.1 for trial in step.trials].index(True) == len(step.trials) - 1
    assert step.ending.startswith("MDP is within")


@pytest.mark.slow
def test_the_three_stages_end_at_a_simulated_design(dialogue):
    (point,) = dialogue.neutral(interpolate=True).solutions
    with pytest.raises(StudyError, match="Project one of its solutions"):
        dialogue.refine()
    assert dialogue.project(point).solutions[0].mdp > 0
    (real,) = dialogue.refine(80, patience=80).solutions
    assert real.evaluation.objectives == real.objectives
    assert real.mdp < 0  # The sphere bulges beyond its chords.


def test_replications_count_as_runs(reopen):
    dialogue = reopen("[run]", "[run]\nreplications = 2")
    dialogue.neutral()
    assert len(dialogue.refine(7).trials) == 3
    with pytest.raises(StudyError, match="at least 2"):
        dialogue.refine(1)


def test_another_thread_can_watch_save_and_cancel(dialogue, reopen):
    dialogue.aim(BEYOND)
    cancelled, running = threading.Event(), threading.Event()

    def hold(step):
        running.set()
        cancelled.wait(120)

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(dialogue.refine, 300, cancelled=cancelled, watch=hold)
        try:
            assert running.wait(120)
            dialogue.save()
            assert (dialogue.notice, len(reopen().shortlist)) == ("", 1)
            assert len(dialogue.steps[0].trials) == 1
            with pytest.raises(StudyError, match="already being refined"):
                dialogue.refine()
        finally:
            cancelled.set()
    assert (future.result().ending, len(future.result().trials)) == ("The step was cancelled.", 1)
    assert len(dialogue.refine(2).trials) == 3
