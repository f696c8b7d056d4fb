"""The budget that is shown, the sentence on convergence, and the time left."""

import itertools
import random
from datetime import UTC, datetime

import pytest

from simcouple.problem.evaluation import Evaluation
from simcouple.running.result import Result
from simcouple.running.settings import RunSettings
from simcouple.running.steering.last_run import LastRun
from simcouple.running.steering.status import StudyStatus, Unfinished
from simcouple.study.loading import load
from simcouple.web.live.outlook import seconds_left
from simcouple.web.progress import Progress
from simcouple.web.templating import render

SQUARE = {"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}}


def test_the_budget_that_applied_is_shown_until_the_files_is_edited(lab, words, cli):
    lab.run(budget=9)
    assert "budget spent 9 / 9" in words(lab)
    assert "(9 of 9 simulations spent)" in cli("status", "study.toml").stdout
    lab.edit("budget = 6", "budget = 20")
    assert "budget spent 9 / 20" in words(lab)
    lab.edit("budget = 20", "budget = 4")
    assert "spent; the budget is now 4 9" in words(lab)
    assert "(9 simulations spent, and the budget is now 4)" in cli("status", "study.toml").stdout


def sentence(plan):
    result = plan.result()
    facts = {"progress": Progress.of(plan, result), "result": result, "problem": plan.problem}
    return " ".join(render("progress", facts).split())


def scripted(values):
    """Return a simulator that gives these values in turn, and then the last for ever."""
    turns = itertools.chain(values, itertools.repeat(values[-1]))

    def simulate(design):
        if (value := next(turns)) is None:
            raise RuntimeError("There is no licence.")
        return {"f": value, "g": -value}

    return simulate


@pytest.mark.parametrize(
    ("values", "budget", "more", "expected"),
    [
        ([1, 2], 110, {}, "too early to say"),
        ([1, 2], 120, {}, "seems to have converged:</strong> since run 1, 119 more results"),
        ([*range(200, 90, -1)], 125, {}, "not yet converged:</strong> the answer improved as"),
        ([1, 2, None], 130, {}, "too early to say"),
        ([1, 2], 130, {"optimizer": "sobol"}, "A sweep or a sample does not converge"),
        ([3, 2, 4], 30, {"constraints": ["f <= 1"]}, "the last to come nearer was run 2"),
        ([1, 2], 120, {"minimize": ["f", "g"]}, "since run 2, 118 more results of the search"),
    ],
)
def test_convergence_is_claimed_only_well_past_the_first_sample(
    computed, values, budget, more, expected
):
    study = {"minimize": ["f"], "optimizer": "crs2", "budget": budget} | more
    assert expected in sentence(computed(scripted(values), SQUARE, **study))


@pytest.mark.slow
@pytest.mark.parametrize(("budget", "expected"), [(61, "takes 1 more run"), (62, "seems to have")])
def test_the_default_optimizer_is_judged_after_its_own_small_sample(computed, budget, expected):
    """With 15 variables that is 32 runs, and 30 more must bring nothing."""
    variables = {"x": {"min": 0, "max": 1, "size": 15}}
    plan = computed(scripted([1, 2]), variables, ["f"], budget=budget, optimizer="auto")
    assert expected in sentence(plan)


def test_a_sample_before_the_search_is_no_sign_of_convergence(computed):
    simulate = scripted([1, 2])
    computed(simulate, SQUARE, ["f"], budget=130, optimizer="sobol")
    assert "too early" in sentence(computed(simulate, SQUARE, ["f"], budget=135, optimizer="crs2"))


def test_noise_is_not_taken_for_convergence(computed):
    rng = random.Random(1)

    def simulate(design):
        return {"f": design["x"] + design["y"] + rng.gauss(0, 0.3)}

    plan = computed(simulate, SQUARE, ["f"], budget=40, optimizer="auto")
    assert "Noise hides whether it has converged" in sentence(plan)


def test_nothing_is_said_of_goals_that_hold_statistics(robust_beam):
    assert not sentence(load(robust_beam.path, "read"))


@pytest.mark.parametrize(
    ("interval", "stopping", "expected"),
    [
        (100, False, 70 + 3 * 100),  # Six more runs in three rounds, once the later two are over.
        (400, False, 3 * 400),  # The optimizer thinks for three times as long as a run takes.
        (100, True, 70),
    ],
)
def test_the_time_left_counts_rounds_of_workers(lab, interval, stopping, expected):
    starts = [datetime.fromtimestamp(1000 + interval * (n // 2), UTC) for n in range(4)]
    runs = [Evaluation(id=1, variables={}, started=start, seconds=100) for start in starts]
    result = Result(load(lab.path, "read").problem, runs, simulations=4)
    designs = [Unfinished(n, {}, "running", started=5000 - age) for n, age in [(5, 60), (6, 30)]]
    status = StudyStatus("it", "run", 2, stopping, designs, LastRun(budget=12, began=1000), False)
    assert seconds_left(status, result, RunSettings(), now=5000) == expected
