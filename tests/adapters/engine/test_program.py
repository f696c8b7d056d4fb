"""The simulator as a program, and its deck."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from simcouple_adapters.engine import simulator
from simcouple_adapters.engine.simulator.deck import EngineError, load_deck, read_deck


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bore  ", "boer  ", r"line 4: unknown keyword 'boer'. Did you mean \"bore\""),
        ("47  ", "47,5", r"line 4: \"bore\" needs a number from 20 to 150, not '47,5'"),
        ("47  ", "nan", "needs a number"),
        ("47  ", "0.047", "from 20 to 150"),
        ("47  ", "47 mm", r"takes 1 number\(s\), not 2"),
        ("stroke  ", "bore  ", 'line 5: "bore" is given twice'),
        ("stroke  ", "#", "needs a line for: stroke"),
        ("section", "#", "needs a line for: section"),
        ("92  ", "40", "longer than"),
        ("84  ", "120", "must come after"),
        ("15000 250", "15000 1", "1 to 500 speeds"),
        ("8000 15000", "15000 8000", "1 to 500 speeds"),
        ("cells ", "section 50 20 20\ncells ", "section 2 must start as wide"),
    ],
)
def test_a_wrong_deck_names_its_fault(deck, old, new, message):
    with pytest.raises(EngineError, match=message):
        read_deck(deck().replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_deck_saved_on_windows_reads_like_a_clean_one(deck, tmp_path, encoding):
    saved = deck().replace("cm3", "cm³").replace("\n", "\r\n").replace("bore ", "BORE\t")
    (tmp_path / "deck").write_bytes(saved.encode(encoding))
    assert read_deck(load_deck(tmp_path / "deck")) == read_deck(deck())


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "deck").write_bytes(b"#" * 1_000_001)
    with pytest.raises(EngineError, match="at most 1,000,000 bytes"):
        load_deck(tmp_path / "deck")


@pytest.fixture
def alone(tmp_path):
    """Run a copy of the simulator's folder, where the named modules cannot be imported."""
    source = Path(simulator.__file__).parent
    shutil.copytree(source, tmp_path / "twostroke", ignore=shutil.ignore_patterns("__pycache__"))

    def alone(*arguments, without=(), env=()):
        hidden = ["simcouple", "simcouple_plugins", "simcouple_adapters", *without]
        start = f"import runpy, sys; sys.modules.update(dict.fromkeys({hidden})); "
        start += "runpy.run_module('twostroke', run_name='__main__')"
        return subprocess.run(
            [sys.executable, "-c", start, *arguments],
            cwd=tmp_path,
            env={**os.environ, **dict(env)},
            capture_output=True,
            encoding="utf-8",
        )

    return alone


@pytest.mark.slow
def test_it_runs_without_simcouple_and_with_nowhere_to_keep_its_machine_code(alone, deck, tmp_path):
    pytest.importorskip("numba")
    blocked = tmp_path / "twostroke" / "__pycache__"
    blocked.touch()  # A file in a folder's place stops even a user who may write anywhere.
    (tmp_path / "deck").write_text(deck(speeds="11000 12000 500"), encoding="utf-8")
    done = alone("deck", env=dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(blocked)))
    names, units, *rows = map(str.split, done.stdout.splitlines())
    assert names[:4] == ["speed", "power", "torque", "bmep"], done.stderr
    assert units[:4] == ["rpm", "hp", "Nm", "bar"]
    assert [float(row[0]) for row in rows[:3]] == [11_000, 11_500, 12_000]


def test_without_numba_it_gives_the_install_command(alone):
    done = alone("deck", without=["numba"])
    assert done.returncode == 1
    assert done.stderr.strip().endswith('pip install ".[engine]"')


def test_a_missing_deck_is_one_line(alone):
    pytest.importorskip("numba")
    done = alone("nowhere.deck")
    assert (done.returncode, done.stderr) == (1, "nowhere.deck: No such file or directory.\n")
