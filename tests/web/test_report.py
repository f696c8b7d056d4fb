import re

import pytest

from simcouple import Study
from simcouple.decision import Dialogue

pytestmark = pytest.mark.slow


def test_the_command_writes_one_file_that_names_no_path_of_this_machine(trade, cli):
    trade.run()
    cli("report", "study.toml", "-o", "out.html")
    document = (trade.folder / "out.html").read_text(encoding="utf-8")
    assert "The neutral compromise is run" in document
    assert str(trade.folder) not in document


def test_an_empty_study_says_what_to_do_and_gets_no_results_folder(lab, cli):
    cli("report", "study.toml")
    assert "Nothing has been simulated" in (lab.folder / "study.html").read_text(encoding="utf-8")
    assert not (lab.folder / "study.results").exists()


@pytest.mark.parametrize("own", ["study.toml", "deck.j2"])
def test_it_refuses_to_overwrite_the_study(lab, cli, own):
    before = (lab.folder / own).read_bytes()
    assert "part of the study" in cli("report", "study.toml", "-o", own, code=2).stderr
    assert (lab.folder / own).read_bytes() == before


def test_the_answer_comes_first_with_its_units_and_margins(trade, words):
    trade.edit('reserve = { maximize = "8 - stress", unit = "MPa" }', "")
    trade.add('[constraints]\ncap = "stress <= 2"\nloose = "stress + 0 * mass <= 7.5"')
    trade.run()
    text = words(trade)
    # On the grid, (0, 2) and (1, 1) are the lightest with x + y <= 2, of which there are 6 in 25.
    assert re.search(r"The best design is run \d+ Details mass minimized 1 kg x [01] mm", text)
    assert "cap stress <= 2 active 0 76%" in text
    assert "met 5.5 4%" in text


def test_a_limit_is_active_by_how_much_its_margin_varies(trade, words):
    trade.edit('reserve = { maximize = "8 - stress", unit = "MPa" }', "")
    trade.add("""
        [constraints]
        cool = { expression = "273 + stress / 8 <= 275.5", unit = "K" }
        low = "y <= 2.001"
    """)
    trade.run()
    assert "<= 275.5 met 2.125 K 0% low y <= 2.001 active 0.001" in words(trade)


def test_a_study_with_constraints_and_no_scatter_is_reported_without_intervals(lab, cli):
    lab.add('[constraints]\nlight = "mass <= 50"')
    lab.run(budget=1)
    cli("report", "study.toml", "--no-intervals")
    assert "light: met" in (lab.folder / "study.html").read_text(encoding="utf-8")


def test_with_nothing_feasible_the_nearest_run_is_shown_as_such(trade, words):
    trade.add('[constraints]\ncap = "stress <= -1"')
    trade.run()
    text = words(trade)
    assert "No design is feasible Details Run 1 comes nearest" in text
    assert "cap: broken" in text


def test_runs_outside_new_bounds_are_never_the_answer(trade, words):
    trade.run()
    trade.edit("x = { min = 0, max = 4", "x = { min = 10, max = 14")
    assert "Every run that succeeded is outside the bounds" in words(trade)


def test_a_decision_leads_the_report_and_an_interpolated_one_is_marked(trade, words):
    trade.run()
    dialogue = Dialogue(Study.load(trade.path))
    lightest = min(dialogue.front, key=lambda evaluation: evaluation.objectives["mass"])
    dialogue.choose(lightest.id)
    assert f"The chosen design is run {lightest.id}" in words(trade)

    step = dialogue.aim({"mass": 0.5, "reserve": 5.5}, methods=["ACH"], interpolate=True)
    dialogue.choose(step.solutions[0])
    dialogue.save()
    text = words(trade)
    assert "The chosen point is interpolated" in text
    assert "0.5 kg interpolated" in text
    assert "The shortlist mass kg reserve MPa interpolated 0.5 5.5" in text


def test_a_running_study_is_reported_and_goes_on(lab, wait_until, words):
    lab.run(budget=2)
    (lab.folder / "hold").touch()
    with lab.start() as run:
        try:
            wait_until(lambda: len(lab.launches) == 3 or run.poll() is not None)
            assert "evaluations 2 failed 0" in words(lab)
        finally:
            (lab.folder / "hold").unlink()
        run.communicate()
    assert (run.returncode, len(lab.launches)) == (0, 6)


def test_runs_of_another_constant_are_said_to_be_kept(lab, words):
    lab.run(budget=2)
    lab.edit("offset = 0", "offset = 1")
    text = words(lab)
    assert "No stored run belongs to the study as it is now Nothing is lost" in text
    assert "2 stored runs. They differ in offset." in text
