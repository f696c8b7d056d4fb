"""`simcouple uncertainty`, with a simulator that is a real process."""

import csv
import json
import math

import pytest

import simcouple

TIMES = range(1, 13)
ERRORS = [0.1, -0.2, 0.0, 0.15, -0.05, 0.2, -0.1, -0.15, 0.05, 0.1, -0.2, 0.1]
TANK = """
import json, math
level, rate = map(float, open("deck.txt").read().split())
if rate > 0.9:
    raise SystemExit("diverged")
times = list(range(31))
json.dump({"t": times, "h": [level * math.exp(-rate * t) for t in times]}, open("out.json", "w"))
"""
STUDY = """
variables.level = { min = 1, max = 20, unit = "m" }
variables.rate = { min = 0.01, max = 1, log = true }
input.files."deck.txt" = "deck.txt.j2"
launcher.command = ["{{ python }}", "{{ study_dir }}/tank.py"]
output = { plugin = "json", file = "out.json", read = { t.path = "t", h.path = "h" } }
objectives.misfit.minimize = "sum(gauge.residuals**2)"
run = { budget = 12, seed = 1 }

[observations.gauge]
file = "gauge.csv"
at = "hour"
measured = "level"
sigma = 0.15
simulated = "h"
simulated_at = "t"
"""


@pytest.fixture(autouse=True)
def study(write):
    rows = (f"{t},{10 * math.exp(-t / 10) + e:.3f}\n" for t, e in zip(TIMES, ERRORS, strict=True))
    write("gauge.csv", "hour,level\n" + "".join(rows))
    write("tank.py", TANK)
    write("deck.txt.j2", "{{ level }} {{ rate }}\n")
    return write("study.toml", STUDY)


def holds(estimate, truth, width):
    return estimate["low"] < truth < estimate["high"] < estimate["low"] + width


def test_a_budget_is_spent_beside_the_studys_own_and_its_runs_are_kept(cli, study):
    cli("run", study)
    done = cli("uncertainty", study, "--budget", 6, "--of", "h[30]", "--json")
    found = json.loads(done.stdout)
    assert holds(found["parameters"]["level"], 10, 1)
    assert holds(found["results"]["h[30]"]["mean"], 10 * math.exp(-3), 0.2)
    assert "18 evaluations" in (status := cli("status", study).stdout) and "12 of 12" in status
    assert simcouple.Study.load(study).uncertainty(of="h[30]") == found

    cli("run", study, "--budget", 14)
    assert len(simcouple.Study.load(study).result().evaluations) == 20


def test_a_budget_alone_finds_the_fit_and_the_answer_reads_as_a_table(cli, study):
    lines = cli("uncertainty", study, "--budget", 25).stdout.splitlines()
    name, _, low, _, high, unit = lines[1].split()
    assert (name, unit) == ("level", "m") and 9.4 < float(low) < 10 < float(high) < 10.6


def test_imported_runs_serve_as_well(cli, study, tmp_path):
    with (tmp_path / "old.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["level", "rate", *(f"{x}[{t}]" for x in "th" for t in range(13))])
        for level in (9, 9.7, 10.3, 11):
            for rate in (0.08, 0.095, 0.105, 0.12):
                heads = (level * math.exp(-rate * t) for t in range(13))
                table.writerow([level, rate, *range(13), *heads])
    cli("import", study, "old.csv")
    found = json.loads(cli("uncertainty", study, "--json").stdout)
    assert holds(found["parameters"]["rate"], 0.1, 0.02)


def test_without_runs_it_says_what_to_do(cli, study):
    assert "simcouple run" in cli("uncertainty", study, code=2).stderr


def test_a_misspelt_forecast_costs_one_run_at_most(cli, study):
    for _ in range(2):
        assert "hh" in cli("uncertainty", study, "--budget", 5, "--of", "hh[30]", code=2).stderr
        assert len(simcouple.Study.load(study).result().evaluations) == 1


def test_the_budget_keeps_away_from_where_the_simulator_fails(cli, study, write):
    write("tank.py", TANK.replace("0.9", "0.099"))
    before = json.loads(cli("run", study, "--budget", 20, "--json").stdout)["failed"]
    assert "failed among the likely" in cli("uncertainty", study, "--budget", 10).stderr
    assert simcouple.Study.load(study).result().failed - before <= 5
