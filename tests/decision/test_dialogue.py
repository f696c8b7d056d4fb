import math

import pytest

import simcouple
from simcouple import StudyError
from simcouple.decision import Dialogue


def test_a_dialogue_starts_at_the_compromise_that_status_shows(dialogue, path):
    result = simcouple.Study.load(path).result()
    assert dialogue.current.run == dialogue.neutral().solutions[0].run == result.best.id
    assert dialogue.ideal["range"] == max(e.objectives["range"] for e in result.front)
    assert dialogue.nadir["mass"] == max(e.objectives["mass"] for e in result.front)


def test_a_classification_is_answered_from_the_stored_runs(dialogue, path):
    now, runs = dialogue.current.objectives, simcouple.Study.load(path).result().evaluations
    step = dialogue.classify({"range": "improve", "mass": "worsen:10.9"})
    allowed = [e for e in runs if e.feasible and e.objectives["mass"] <= 10.9]
    assert step.solutions[0].run == max(allowed, key=lambda e: e.objectives["range"]).id
    assert step.solutions[0].objectives["range"] > now["range"]
    assert sorted(m for s in step.solutions for m in s.methods) == [
        "ACH",
        "GUESS",
        "NIMBUS",
        "STOM",
    ]
    assert len({solution.run for solution in step.solutions}) == len(step.solutions)
    assert len(simcouple.Study.load(path).result().evaluations) == len(runs)


def test_the_five_classes_make_the_reference_point(dialogue):
    now, ideal, nadir = dialogue.current.objectives, dialogue.ideal, dialogue.nadir
    step = dialogue.classify({"mass": "improve", "range": "keep", "cost": "free"})
    expected = {"mass": ideal["mass"], "range": now["range"], "cost": nadir["cost"]}
    assert step.targets[0].reference == expected
    step = dialogue.classify({"mass": 10.95, "range": 10.95, "cost": f"{now['cost']:.7g}"})
    assert [wish.kind for wish in step.wishes.values()] == ["worsen", "improve", "keep"]
    assert step.targets[0].reference == {"mass": 10.95, "range": 10.95, "cost": now["cost"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wishes", "explanation"),
    [
        ({"mass": "improve", "range": "improve", "cost": "keep"}, "Nothing is allowed to worsen"),
        ({"mass": "keep"}, "Nothing is asked to improve"),
        ({"range": "improve:9"}, "range: it cannot improve to 9. It is maximized .* km, .* above"),
        ({"mass": "worsen:9", "cost": "improve"}, "mass: it cannot worsen to 9. .* above"),
        ({"mass": "worsen"}, "say how far"),
        ({"rnage": "improve"}, 'Did you mean "range"'),
        ({"mass": "better"}, "is no class"),
        ({"mass": math.nan}, "is no class"),
        ({"mass": "improve:1,5"}, "is no level"),
        ({"mass": "-inf"}, "is no level"),
    ],
)
def test_an_impossible_classification_is_explained_and_not_stored(dialogue, wishes, explanation):
    with pytest.raises(StudyError, match=explanation):
        dialogue.classify(wishes)
    assert dialogue.steps == []


def test_intermediate_solutions_divide_the_line_between_two(dialogue):
    first, second = dialogue.front[0], dialogue.front[-1]
    step = dialogue.between(first.id, second.id, 3)
    start, end = first.objectives["range"], second.objectives["range"]
    expected = [start + share * (end - start) for share in (0.25, 0.5, 0.75)]
    assert [target.reference["range"] for target in step.targets] == pytest.approx(expected)
    assert len(step.solutions) > 1


def test_aiming_at_a_run_finds_it_by_every_method(dialogue):
    run = dialogue.front[len(dialogue.front) // 2]
    (solution,) = dialogue.aim(run.objectives).solutions
    assert (solution.run, solution.distance, solution.mdp) == (run.id, 0, 0)
    assert solution.methods == ("ACH", "STOM", "GUESS", "nearest")


def test_given_ranges_scale_the_objectives(reopen):
    dialogue = reopen(ranges={"range": (0, 1000), "mass": (1000, 0)})
    assert (dialogue.ideal["range"], dialogue.ideal["mass"]) == (1000, 0)
    assert dialogue.current.objectives["range"] == max(
        e.objectives["range"] for e in dialogue.front
    )


def test_clusters_share_out_the_whole_front(dialogue):
    found = dialogue.clusters(4)
    assert len(found) == 4
    assert sorted(e.id for _, runs in found for e in runs) == sorted(e.id for e in dialogue.front)
    assert all(leader.run in [e.id for e in runs] for leader, runs in found)


def test_an_interpolated_point_is_marked_wherever_it_goes(dialogue, reopen):
    (point,) = dialogue.neutral(interpolate=True).solutions
    dialogue.choose(point)
    dialogue.save()
    later = reopen()
    step = later.classify({"mass": "improve"})
    for kept in later.current, later.shortlist[0], later.steps[0].solutions[0], step.base:
        assert (kept.interpolated, kept.run, kept.objectives) == (True, None, point.objectives)
        assert kept.evaluation is None
    assert not any(solution.interpolated for solution in step.solutions)


def test_a_run_that_is_no_candidate_cannot_be_chosen(dialogue, path):
    failed = next(e for e in simcouple.Study.load(path).result().evaluations if e.failure)
    with pytest.raises(StudyError, match=f"Run {failed.id} failed"):
        dialogue.choose(failed.id)
    with pytest.raises(StudyError, match="Run 999 is not in the study's history"):
        dialogue.save(999)


def test_a_study_needs_a_front_and_several_objectives(reopen, path):
    with pytest.raises(StudyError, match="No stored run is feasible"):
        reopen("[run]", '[constraints]\nnever = "m <= 0"\n[run]').neutral()
    text = path.read_text(encoding="utf-8").replace("range =", "#").replace("cost =", "#")
    path.write_text(text, encoding="utf-8")
    with pytest.raises(StudyError, match="two objectives or more"):
        Dialogue(simcouple.Study.load(path))


def test_classifying_another_solution_does_not_choose_it(dialogue):
    chosen, other = dialogue.front[:2]
    dialogue.choose(chosen)
    step = dialogue.classify({"mass": "improve", "range": "keep"}, base=other)
    assert step.targets[0].reference["range"] == other.objectives["range"]
    assert dialogue.current.run == chosen.id
