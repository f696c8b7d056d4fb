import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from simcouple import Study
from simcouple.store import database
from simcouple.store.database import FORMAT

FILL_THE_DISK = """
import json, os, subprocess, sys

os.mkdir("study.results")
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", "study.results"], check=True)

def simcouple(*words):
    done = subprocess.run([sys.executable, "-m", "simcouple", *words, "study.toml", "--json"],
                          capture_output=True, text=True)
    return [done.returncode, done.stderr, json.loads(done.stdout or "null")]

steps = [simcouple("run", "--budget", "3")]
room = os.statvfs("study.results")
with open("study.results/ballast", "wb") as ballast:
    ballast.write(bytes(room.f_bavail * room.f_frsize - int(sys.argv[1])))
steps += [simcouple("run", "--budget", "40"), simcouple("status")]
os.remove("study.results/ballast")
print(json.dumps([*steps, simcouple("run", "--budget", "40")]))
"""


@pytest.mark.needs("unshare", "mount")
@pytest.mark.parametrize("room", [0, 300_000])
def test_a_full_disk_is_reported_as_that_and_loses_nothing(lab, room):
    private = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*private, "true"], capture_output=True).returncode:
        pytest.skip("this system allows no private mounts")
    command = [*private, sys.executable, "-c", FILL_THE_DISK, str(room)]
    done = subprocess.run(command, cwd=lab.folder, stdout=subprocess.PIPE, check=True)
    first, full, status, resumed = json.loads(done.stdout)
    assert full[0] == 1 and "the disk is full" in full[1] and "Traceback" not in full[1]
    assert status[2]["evaluations"] >= first[2]["evaluations"] == 3
    assert (resumed[2]["evaluations"], resumed[2]["failed"]) == (40, 0)
    assert len(lab.launches) <= 41


@pytest.mark.parametrize("command", ["run", "status"])
def test_a_store_from_a_newer_version_is_refused_and_untouched(lab, cli, command):
    lab.run(budget=1)
    file = lab.folder / "study.results/results.sqlite"
    with closing(sqlite3.connect(file)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (FORMAT,)
        connection.execute("PRAGMA user_version = 99")
    before = file.read_bytes()
    assert "format 99, from a newer simcouple" in cli(command, lab.path, code=2).stderr
    assert file.read_bytes() == before


HALF_A_COMMIT = """
import os, sqlite3, sys

store = sqlite3.connect(sys.argv[1], isolation_level=None)
store.executescript("PRAGMA journal_mode = TRUNCATE; PRAGMA cache_size = 1; BEGIN")
store.execute("DELETE FROM evaluations")
store.execute("INSERT INTO long_values VALUES ('', '', zeroblob(9000000))")
os._exit(9)
"""


def test_a_reader_takes_back_the_half_commit_of_a_killed_writer_on_a_share(lab, monkeypatch):
    monkeypatch.setattr(database, "_is_on_a_share", lambda folder: True)
    stored = lab.run(budget=2).evaluations
    file = lab.folder / "study.results/results.sqlite"
    subprocess.run([sys.executable, "-c", HALF_A_COMMIT, file])
    assert file.stat().st_size > 1_000_000
    assert Study.load(lab.path).result().evaluations == stored


def test_a_store_moves_between_a_disk_and_a_share(lab, monkeypatch):
    for budget, mode in enumerate(["wal", "delete", "wal"], 1):
        monkeypatch.setattr(database, "_is_on_a_share", lambda _, mode=mode: mode != "wal")
        assert len(lab.run(budget=budget).evaluations) == len(lab.launches) == budget
        with closing(database.connect_to_read(lab.folder / "study.results")) as reader:
            assert reader.execute("PRAGMA journal_mode").fetchone()[0] == mode


def test_the_store_asks_macos_to_empty_the_drives_cache(tmp_path):
    with closing(database.connect_to_write(tmp_path)) as store:
        assert store.execute("PRAGMA fullfsync").fetchone()[0] == 1


def test_a_damaged_store_is_named_and_left_alone(lab, cli, write):
    file = write("study.results/results.sqlite", "not a database " * 100)
    assert "results.sqlite is damaged" in cli("run", lab.path, code=2).stderr
    assert file.read_text() == "not a database " * 100


def test_a_drawn_seed_is_stored_so_that_resumed_runs_share_it(lab):
    lab.edit("seed = 1", "")
    lab.add("seed {{ seed }}", "deck.j2")
    lab.run(budget=1)
    lab.run(budget=2)
    lab.run(budget=1, history="fresh")
    first, second, fresh = (launch["seed"] for launch in lab.launches)
    assert first == second != fresh
