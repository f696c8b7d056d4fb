"""`init` on folders and on several decks."""

import json
import sys
import tomllib

import pytest

SHOW = [sys.executable, "-c", "import sys; print(*(open(f).read() for f in sys.argv[1:]))"]


@pytest.fixture
def init(cli, tmp_path):
    """Run `init`, put a variable in each template, and return the study and what it prints."""

    def init(*arguments, study="study.toml"):
        cli("init", "-o", study, *arguments)
        file = tmp_path / study
        for template in file.parent.rglob("*.j2"):
            template.write_text(template.read_text().replace("old", "{{ x }}"))
        file.write_text(file.read_text().replace("# x = {", "x = {"))
        done = cli("check", study, "--json")
        assert "Warning" not in done.stderr
        run = file.with_suffix(".results") / json.loads(done.stdout)["folder"]
        return tomllib.loads(file.read_text()), (run / "stdout.txt").read_text().split()

    return init


@pytest.mark.parametrize("study", ["study.toml", "opt/study.toml"])
def test_a_deck_keeps_its_place_in_a_copied_folder(write, init, study):
    write("system/dict", "old")
    write("system/other", "other")
    words = ["system/dict", "--copy", "system", "--", *SHOW, "system/dict"]
    assert init(*words, study=study)[1] == ["5.0"]


def test_several_decks_keep_their_places_though_they_share_a_name(write, init):
    names = ["a/deck", "a/b/deck", "top"]
    for name in names:
        write(name, "old")
    study, printed = init(*names, "--", *SHOW, *names)
    assert (list(study["input"]["files"]), printed) == (names, ["5.0"] * 3)


@pytest.mark.parametrize("study", ["study.toml", "case/study.toml", "opt/study.toml"])
@pytest.mark.parametrize("start", ["", "case/"])
def test_a_folder_becomes_the_runs_however_its_parts_are_named(write, init, study, start):
    write("case/system/dict", "old")
    write("case/mesh", "mesh")
    words = ["case", f"{start}system/dict", "--", *SHOW, f"{start}system/dict", f"{start}mesh"]
    found, printed = init(*words, study=study)
    assert (found["launcher"]["command"][3:], printed) == (["system/dict", "mesh"], ["5.0", "mesh"])


def test_a_folder_alone_gives_a_study_that_runs_and_names_old_results(write, cli, tmp_path):
    for name in "out/report", "250/U", "data/p.dat", "data/mesh":
        write(f"case/{name}", "old")
    code = "for name in 'out/report', '250/U', 'data/p_0.dat': open(name, 'w').write('new')"
    said = cli("init", "case", "--", sys.executable, "-c", code).stdout
    assert "old results: 250, data/p.dat and out/*." in said and "mesh" not in said
    assert '# exclude = ["250", "data/p.dat", "out/*"]' in (tmp_path / "study.toml").read_text()
    assert (tmp_path / "case/out/report").read_text() == "old"


def test_several_folders_keep_their_names(write, init):
    write("0/U", "old")
    write("system/dict", "dict")
    assert init("0", "system", "0/U", "--", *SHOW, "0/U", "system/dict")[1] == ["5.0", "dict"]


@pytest.mark.parametrize("command", [[*SHOW, "deck"], [*SHOW[:2], "print(open('deck').read())"]])
def test_a_lone_deck_goes_to_the_top_where_the_command_wants_it_there(write, init, command):
    write("models/deck", "old")
    study, printed = init("models/deck", "--", *command)
    assert (study["input"], printed) == ({"files": {"deck": "deck.j2"}}, ["5.0"])


@pytest.mark.posix
def test_a_command_line_becomes_a_launcher_for_each_program(write, init):
    write("case/deck", "old")
    write("case/mesher", "#!/bin/sh\necho $UNIT > mesh\n").chmod(0o755)
    study, printed = init("case", "deck", "--", "cd case && UNIT=mm ./mesher && cat mesh - < deck")
    assert study["launcher"] == [
        {"command": ["./mesher"], "env": {"UNIT": "mm"}},
        {"command": ["cat", "mesh", "-"], "stdin": "deck"},
    ]
    assert printed == ["mm", "5.0"]


@pytest.mark.posix
@pytest.mark.parametrize(
    "words", [["cat", "deck"], ["cat", "--", "deck"], ["cat", "--", "-u", "deck"]]
)
def test_the_dashes_may_be_missing_or_stand_within_the_command(write, init, words):
    write("deck", "old")
    assert init("deck", *words)[1] == ["5.0"]


def test_a_deck_that_is_not_there_is_named(write, cli):
    write("a.inp", "")
    write("beam.inp", "")
    done = cli("init", "a.inp", "bem.inp", "--", *SHOW, code=2)
    assert 'bem.inp: there is no such file or folder. Did you mean "beam.inp"?' in done.stderr


def test_a_failed_try_in_the_models_own_folder_does_not_spoil_the_next(write, cli, init):
    write("deck", "old")
    cli("init", ".", "deck", "--", *SHOW[:2], "exit(1)", code=1)
    assert init(".", "deck", "--", *SHOW, "deck")[1] == ["5.0"]
