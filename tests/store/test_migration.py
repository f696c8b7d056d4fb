"""The upgrade of a store of format 1."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from simcouple.store.database import FORMAT

RELEASED = Path(__file__).parents[1] / "release/data/format-1"

DIE_AT = """
import os, sqlite3, sys
import simcouple

words, left, connect = sys.argv[1], int(sys.argv[2]), sqlite3.connect

def trace(statement):
    global left
    if statement.startswith(words) and not (left := left - 1):
        os._exit(9)

def traced(*arguments, **keys):
    connection = connect(*arguments, **keys)
    connection.execute("PRAGMA cache_size = 1")  # So that unfinished work reaches the disk.
    connection.set_trace_callback(trace)
    return connection

sqlite3.connect = traced
simcouple.Study.load("study.toml").run()
"""


@pytest.fixture
def store(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    return tmp_path / "study.results/results.sqlite"


def content(file):
    with closing(sqlite3.connect(file)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0], list(connection.iterdump())


def exported(cli):
    return json.loads(cli("export", "study.toml", "--format", "json").stdout)


@pytest.mark.parametrize("command", ["status", "export", "report", "history", "check"])
def test_a_reader_leaves_it_unchanged(store, cli, command):
    before = store.read_bytes()
    assert cli(command, "study.toml").stdout or command == "report"
    assert store.read_bytes() == before
    assert not list(store.parent.glob("*format-1*"))


def test_a_writer_upgrades_every_history_and_keeps_a_copy(store, cli):
    def histories():
        return json.loads(cli("history", "study.toml", "--json").stdout)

    before, listed, evaluations = content(store), histories(), exported(cli)
    assert "results.format-1.sqlite" in cli("run", "study.toml").stderr
    assert content(store.with_name("results.format-1.sqlite")) == before
    assert (before[0], content(store)[0], len(listed)) == (1, FORMAT, 2)
    assert (histories(), exported(cli)) == (listed, evaluations)
    cli("history", "study.toml", "--restore", 1)
    assert [evaluation["id"] for evaluation in exported(cli)] == listed[0]["runs"]


@pytest.mark.parametrize(
    "moment",
    [
        ("PRAGMA journal_mode = OFF", 1),
        ("ALTER TABLE", 3),
        ("REPLACE INTO evaluations", 9),
        ("DROP TABLE", 4),
        ("COMMIT", 1),
    ],
)
def test_a_kill_during_the_upgrade_leaves_the_old_store_and_the_next_call_upgrades_it(
    store, cli, moment
):
    before, evaluations = content(store), exported(cli)
    killed = subprocess.run([sys.executable, "-c", DIE_AT, *map(str, moment)], cwd=store.parents[1])
    assert killed.returncode == 9
    assert exported(cli) == evaluations
    assert content(store) == before
    cli("run", "study.toml")
    assert (content(store)[0], exported(cli)) == (FORMAT, evaluations)
    assert content(store.with_name("results.format-1.sqlite")) == before


def test_a_value_that_this_release_reads_otherwise_is_corrected_from_the_kept_folders(store, cli):
    then = [e for e in exported(cli) if e["folder"] and not e["failure"]]
    for report in store.parent.glob("runs/*/*/report.txt"):  # As if the old parser had misread it.
        report.write_text(re.sub(r"MASS\W*\S+", "MASS = 7.5", report.read_text()))
    assert "This release reads mass = 7.5 in run" in cli("run", "study.toml").stderr
    now = {e["id"]: e for e in exported(cli)}
    assert {now[e["id"]]["outputs"]["mass"] for e in then} == {7.5}
