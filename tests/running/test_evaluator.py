import statistics

import pytest


def kept(lab):
    return sorted(int(folder.name) for folder in lab.folder.glob("study.results/runs/*"))


def test_the_start_is_run_first_with_the_other_variables_in_their_middle(lab):
    lab.edit('unit = "mm"', "start = 1")
    assert lab.run(budget=2).evaluations[0].variables == {"x": 1.0, "y": 2.0}


def test_a_failed_simulation_is_a_result_and_the_study_goes_on(lab):
    lab.edit("breaks = 99", "breaks = 2")
    result = lab.run(budget=12)
    assert [bool(e.failure) for e in result.evaluations] == [
        float(x["x"]) > 2 for x in lab.launches
    ]
    failed = next(e for e in result.evaluations if e.failure)
    assert (failed.failure.kind, failed.objectives, failed.feasible) == ("exit", {}, False)
    assert "the mesh is inverted" in failed.failure.message
    assert (result.folder / failed.folder / "deck.txt").exists()


def test_designs_that_write_the_same_deck_are_simulated_once_with_a_warning(lab, caplog):
    lab.edit("{{ x }}\ny {{ y }}", "{{ x | round | int }}\ny 2", "deck.j2")
    lab.edit("max = 4 }", "max = 0 }")
    result = lab.run(budget=5, workers=3)
    assert sorted(launch["x"] for launch in lab.launches) == list("01234")
    assert kept(lab) == [e.id for e in result.evaluations]
    assert caplog.text.count("in x wrote the same deck") == 1


def test_different_decks_that_keep_giving_the_same_outputs_are_a_warning(lab, caplog):
    lab.run()
    assert "identical outputs" not in caplog.text
    lab.edit('"MASS"', '"NOISE"')
    lab.run(history="fresh")
    assert caplog.text.count("identical outputs") == 1


def test_retries_are_bounded_and_free(lab):
    (lab.folder / "broken").touch()
    lab.add("retries = 2")
    assert (lab.run(budget=2).failed, len(lab.launches)) == (2, 6)


def test_replications_share_seeds_and_give_the_mean_and_the_spread(lab):
    lab.add("seed {{ seed }}", "deck.j2")
    lab.edit('"MASS"', '"NOISE"')
    lab.add("replications = 3")
    result = lab.run(budget=7)
    seeds = [int(launch["seed"]) for launch in lab.launches]
    assert (len(result.evaluations), result.simulations) == (2, 6)
    assert seeds[:3] == seeds[3:] and len(set(seeds)) == 3
    noise = [seed % 1000 for seed in seeds[:3]]
    assert result.best.objectives["mass"] == pytest.approx(statistics.mean(noise))
    assert result.best.spread["mass"] == pytest.approx(statistics.stdev(noise))


def test_each_replication_is_launched_even_where_their_files_agree(lab):
    lab.add("replications = 2")
    lab.run(budget=2)
    assert len({launch["folder"] for launch in lab.launches}) == 2


@pytest.mark.slow
@pytest.mark.parametrize("keep", ["all", "best", "failed", "none"])
def test_keep_leaves_the_folders_that_it_names(lab, keep):
    lab.edit("breaks = 99", "breaks = 2")
    lab.add(f'keep = "{keep}"')
    lab.run(budget=4)
    result = lab.run(budget=8)
    expected = {
        "all": list(range(1, 9)),
        "best": [result.best.id],
        "failed": [e.id for e in result.evaluations if e.failure],
        "none": [],
    }
    assert 0 < result.failed < 8
    assert kept(lab) == expected[keep] == [e.id for e in result.evaluations if e.folder]


def test_no_design_is_launched_after_max_time(lab):
    lab.add("max_time = 0.2")
    result = lab.run(budget=100_000)
    assert result.ending == "The time is up."
    assert len(result.evaluations) == len(lab.launches) < 100_000
