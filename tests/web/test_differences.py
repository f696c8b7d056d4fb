import itertools
import random
import shutil
import struct
from contextlib import closing

import pytest

from simcouple.study.loading import load
from simcouple.web import differences
from simcouple.web.differences import unified
from simcouple.web.live.server import application
from simcouple.web.live.study import LiveStudy


def compared(lab, path="/runs/1/differences/2"):
    study = LiveStudy(lambda: load(lab.path, "read"))
    with closing(study.refiner):
        return application(study, "token").test_client().get(path).json


@pytest.fixture
def pair(lab):
    """The lab with two runs, at x = 0 and x = 4."""
    lab.edit("y = { min = 0, max = 4 }\n", "")
    lab.edit("offset = 0", "offset = 0\ny = 1")
    lab.edit('plugin = "random"', 'plugin = "grid"\nlevels = 2')
    return lab


def changed(old, new):
    return [line for line in unified(old, new) if line[0] != " "]


def test_only_the_input_is_compared_even_if_the_folders_are_gone(pair):
    pair.run()
    lines = [["-", 1, "x 0.0"], ["+", 1, "x 4.0"], [" ", 2, "y 1"], [" ", 3, "offset 0"]]
    files = [{"name": "deck.txt", "lines": lines, "note": ""}]
    assert compared(pair) == {"files": files, "more": [], "equal": 1, "warnings": []}
    shutil.rmtree(pair.folder / "study.results" / "runs")
    assert compared(pair)["files"] == files
    pair.add("edited", "deck.j2")
    assert "Run 1: The input MAY DIFFER" in compared(pair)["warnings"][0]
    assert compared(pair, "/runs/1/differences/9") == {"error": "No such run."}


def test_a_cases_subfolders_and_the_commands_are_compared(pair, write):
    write("case.j2", "{{ x }}")
    pair.edit('"deck.j2" }', '"deck.j2", "case/system/dict" = "case.j2" }')
    pair.edit('"{{ study_dir }}"]', '"{{ study_dir }}", "{{ x }}"]')
    pair.run()
    names = [file["name"] for file in compared(pair)["files"]]
    assert names == ["case/system/dict", "deck.txt", "The commands"]


@pytest.mark.parametrize(
    ("content", "note", "new"),
    [
        (None, "Run 2 has no such file.", []),
        (struct.pack("<idi", 8, 1.5, 8), "It differs, and is binary.", []),
        (10**8 + 1, "It differs, but no file over 100 MB is shown.", []),
        (b"size\r\n", "Only its line endings or its encoding differ.", []),
        ("größe".encode("utf-16"), "", ["größe"]),
        ("größe".encode("latin-1"), "", ["größe"]),
        (b"1\n" * 450, "Only the first 400 lines of the differences are shown.", ["1"] * 399),
    ],
    ids=["missing", "binary", "big", "crlf", "utf-16", "latin-1", "many"],
)
def test_what_is_not_shown_of_a_file_is_said(tmp_path, content, note, new):
    files = {1: tmp_path / "old", 2: tmp_path / "new"}
    files[1].write_bytes(b"size\n")
    if isinstance(content, int):
        with files[2].open("wb") as sparse:
            sparse.truncate(content)
    elif content:
        files[2].write_bytes(content)
    found = differences._compared(files, tmp_path)
    assert found["note"] == note
    assert [text for sign, _, text in found["lines"] if sign == "+"] == new


def test_the_differences_turn_the_old_text_into_the_new():
    rng = random.Random(1)
    for _ in range(200):
        old = [str(rng.randrange(rng.choice([2, 1000]))) for _ in range(rng.randrange(200))]
        new = list(old)
        for _ in range(rng.randrange(5)):
            at = rng.randrange(len(new) + 1)
            new[at : at + rng.choice([0, 1, 70])] = ["1"] * rng.choice([0, 1, 70])
        lines = changed(old, new)
        gone = {number for sign, number, _ in lines if sign == "-"}
        patched = [line for number, line in enumerate(old, 1) if number not in gone]
        for _, number, text in (line for line in lines if line[0] == "+"):
            patched.insert(number - 1, text)
        assert patched == new


def test_a_million_lines_are_compared():
    zeros = ["0.0"] * 1_000_000
    one = [*zeros[:500_000], "1.0", *zeros[500_001:]]
    assert changed(zeros, one) == [("-", 500_001, "0.0"), ("+", 500_001, "1.0")]
    nodes = list(map(str, range(1_000_000)))
    assert changed(nodes, ["new", *nodes[:-1]]) == [("+", 1, "new"), ("-", 1_000_000, "999999")]
    moved = [f"{line}.5" if n % 2 else line for n, line in enumerate(nodes)]
    first = list(itertools.islice(unified(nodes, moved), 400))
    assert first[:3] == [(" ", 1, "0"), ("-", 2, "1"), ("+", 2, "1.5")]


def test_a_long_line_is_shown_where_it_differs():
    (_, _, old), (_, _, new) = changed(*([f"{'a' * 9000} {x} {'z' * 9000}"] for x in (1, 2)))
    assert "a 1 z" in old
    assert "a 2 z" in new
    assert len(new) < 400
