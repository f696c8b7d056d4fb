import os

import numpy as np
import pytest

from simcouple import Context, Range, SimulationError, StudyError, UnavailableError, Variable
from simcouple_plugins.inputs.template.interface import Template


def listing(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def test_floats_print_in_full_integers_as_integers_and_numpy_as_neither(render):
    values = {"x": 0.1 + 0.2, "n": np.int64(3), "xs": [np.float64(1.5)], "a": np.array([1, 2])}
    deck = render(b"{{ x }} {{ n }} {{ xs }} {{ a }} {{ n | fortran('I2') }}", **values)
    assert deck == b"0.30000000000000004 3 [1.5] [1, 2]  3"


def test_a_column_may_have_the_name_of_a_dict_method(render):
    assert render(b"{{ t.values[0] }}", t={"values": [7]}) == b"7"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("ends_at_last", [0, 1, 2])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", name) for name in ("utf-8", "latin-1", "utf-16-le", "utf-16-be")]
    + [("\ufeff", name) for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")],
)
def test_encoding_and_line_ends_are_kept(render, end, ends_at_last, mark, encoding):
    def saved(text):
        return (mark + text + "\n" * ends_at_last).replace("\n", end).encode(encoding)

    source = saved("20 °C\f\n{{ xs | join('\\n') }} {{ unit }}")
    assert render(source, xs=[1, 2], unit="µm") == saved("20 °C\f\n1\n2 µm")


def test_mixed_line_ends_stay_with_their_lines(render):
    source = b"a\r\n{% for x in xs -%}\n{{ x }}\r\n{% endfor %}b\n{# \r\n #}c\rd\n"
    assert render(source, xs=[1, 2]) == b"a\r\n1\r\n2\r\nb\nc\rd\n"


def test_every_byte_of_an_unknown_encoding_comes_back(render):
    high = bytes(range(128, 256))
    assert render(high + b"{{ x }}", x=1) == high + b"1"


def test_a_named_encoding_keeps_a_character_whose_second_byte_is_a_brace(render):
    source = "本{{ x }}".encode("shift-jis")
    assert render(source, {"encoding": "shift-jis"}, x=1) == "本1".encode("shift-jis")


def test_an_ascii_template_takes_the_encoding_of_what_it_includes(render, tmp_path):
    (tmp_path / "part").write_bytes(b"\xb5m")
    assert render(b"{% include 'part' %}\n") == b"\xb5m\n"


def test_delimiters_can_be_changed(render):
    assert render(b"{{ <<x>> }}", {"delimiters": ["<<", ">>"]}, x=1) == b"{{ 1 }}"
    marks = {"block": ["<%", "%>"], "comment": ["<#", "#>"]}
    assert render(b"{%{#<% if x %>{{ x }}<% endif %>", {"delimiters": marks}, x=1) == b"{%{#1"


@pytest.mark.parametrize(
    ("tag", "cause"),
    [
        ("y", "'y' is undefined"),
        ("y | width(8)", "'y' is undefined"),
        ("[xs[5]]", "no element 5"),
        ("x / 0", "ZeroDivisionError"),
        ("x * 1e308 * 1e308", "not a finite number"),
        ("(0 - x) ** 0.5", "not a number"),
        ("xs.pop", "not a number"),
        ("1e6 | fortran('F5.2')", "does not fit F5.2"),
    ],
)
def test_what_cannot_be_written_fails_with_its_line(render, tag, cause):
    with pytest.raises(SimulationError, match=rf"^deck\.j2:2: .*{cause}") as caught:
        render(f"title\n{{{{ {tag} }}}}\n".encode(), x=2.0, xs=[1])
    assert caught.value.kind == "input"


def test_text_that_the_encoding_lacks_fails(render):
    with pytest.raises(SimulationError, match="Save the template as UTF-8"):
        render(b"\xb0{{ name }}", name="Ω")


def test_the_manifest_has_every_include_and_the_first_use_of_each_name(write, load, tmp_path):
    write(
        "decks/deck.j2",
        """
        {% if a %}{% set own = 1 %}{% else %}{% set own = 2 %}{% endif %}{{ own }}
        {% set b = 2 * b %}{{ range }}
        {% for item in items %}{% include "row.j2" %}{% endfor %}{{ a }}
        """,
    )
    write("decks/row.j2", "{{ item }}\n{{ loop_count }}")
    variables = [Variable("range", Range(0, 1))]
    manifest = load(variables, files={"deck": "decks/deck.j2"}).manifest
    assert manifest.uses == {
        "a": "files: decks/deck.j2:1",
        "b": "files: decks/deck.j2:2",
        "range": "files: decks/deck.j2:2",
        "items": "files: decks/deck.j2:3",
        "loop_count": "files: row.j2:2",
    }
    assert manifest.files == [tmp_path / "decks/deck.j2", tmp_path / "decks/row.j2"]


def test_all_faults_come_together_at_load(write, load):
    write("a.j2", "title\n{{ x ")
    write("b.j2", "{{ x | widht(8) }}")
    write("c.j2", "title\n\n{% include 'gone.j2' %}{% include name %}")
    with pytest.raises(StudyError) as caught:
        load(files={name: f"{name}.j2" for name in ("a", "b", "c", "aa")}, copy=["*.msh"])
    expected = [
        "files: a.j2:2: unexpected end",
        "files: b.j2:1: No filter named 'widht'",
        "files: c.j2:3: there is no template",
        "files: c.j2:3: an included file's name must be written out",
        "files: there is no template",
        "copy[0]: no file matches",
    ]
    assert [f[: len(e)] for f, e in zip(caught.value.args, expected, strict=True)] == expected
    assert 'Did you mean "a.j2"?' in caught.value.args[4]


def test_editing_a_template_after_load_changes_nothing(write, load, folder):
    write("deck.j2", "old {% include 'part' %}")
    write("part", "old")
    template = load(files={"deck": "deck.j2"})
    write("deck.j2", "new")
    write("part", "new").unlink()
    template.write({}, folder)
    assert (folder / "deck").read_bytes() == b"old old"


@pytest.mark.parametrize("name", ["../deck", "/deck", "C:\\deck", "a\\..\\..\\b", ""])
def test_nothing_is_written_outside_the_run(load, name):
    with pytest.raises(StudyError, match="within the run's folder"):
        load(files={name: "deck.j2"})


def test_a_name_may_have_folders_and_unquoted_dots_and_a_script_stays_executable(
    write, load, folder
):
    write("run.j2", "#!/bin/sh").chmod(0o755)
    load(files={"bin/run": {"sh": "run.j2"}}).write({}, folder)
    assert os.access(folder / "bin/run.sh", os.X_OK)


def test_copies_keep_their_paths_and_leave_out_results(write, load, folder):
    for name in ("mesh/a.msh", "b.msh", "data/x/y", "s.toml", "s.results/runs/1/b.msh", "c[1]"):
        write(name, name)
    template = load(copy=["**/*.msh", "data", "c[1]"])
    template.write({}, folder)
    assert listing(folder) == ["b.msh", "c[1]", "data/x/y", "mesh/a.msh"]
    assert len(template.manifest.files) == 4
    assert not (folder / "b.msh").is_symlink()


def test_files_from_outside_the_study_land_inside_the_run(write, tmp_path, folder):
    for name in ("shared/a.msh", "shared/lib/b.dat", "study/s.toml"):
        write(name, name)
    options = Template.Options(copy=["../shared/*.msh", str(tmp_path / "shared/lib")])
    Template(options, Context(tmp_path / "study")).write({}, folder)
    assert listing(folder) == ["a.msh", "lib/b.dat"]


def test_a_template_never_writes_through_a_link(write, load, folder):
    original, big = write("data/deck", "original"), write("data/big", "big")
    write("deck.j2", "new")
    load(link=["data"]).write({}, folder)
    load(link=["data"], files={"data/deck": "deck.j2"}).write({}, folder)
    assert (folder / "data/big").samefile(big)
    assert (original.read_bytes(), (folder / "data/deck").read_bytes()) == (b"original", b"new")


def test_a_copied_file_that_vanishes_blames_no_design(write, load, folder):
    mesh = write("a.msh", "mesh")
    template = load(copy=["a.msh"])
    mesh.unlink()
    with pytest.raises(UnavailableError, match="is gone"):
        template.write({}, folder)
