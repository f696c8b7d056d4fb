"""A template loses or changes none of a deck in silence, and Jinja that is meant stays quiet."""

import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from simcouple import SimulationError, StudyError
from simcouple.cli.init.case import template_of
from simcouple_plugins.templating import Text, spelling
from simcouple_plugins.templating.environment import Delimiters, Environment


@pytest.mark.parametrize(
    ("source", "line"),
    [
        ('#!/bin/bash\nn=${#CASES[@]}\nscale=2\necho "got ${#} arguments"\n', 2),
        ("n=${#name}\nif true; then {\n  scale=2\n#}\n", 1),
        ("a\nif (x) {# R's comment\n  y <- 2\n}\n#}\n", 2),
        ('inlet {#include "a"\n}\ncode #{ f(); #};\n', 1),
        ("f = {#, 2 #} &\n", 1),
        ("a {#", 1),
        (r"\def\a#1{#1} \def\b#{b} % #}", 1),
        ("a\r\n\r\nparameter Real C[1,2] = {{1.5, 2.5}};\r\n", 3),
        ("C = {{ 1.5, -2.5e3 }}", 1),
        ("C = {{1.5}}", 1),
        ("C = {{-1}}", 1),
        ("C = {{x, x}}", 1),
        ('names = {{"a", "b"}}', 1),
        ('names = {{"a"}}', 1),
        ("flags = {{true, false}}", 1),
        ('{{{"a": 1}}}', 1),
        ("load {{-x}}", 1),
        ("1.0   {{- x }}", 1),
        ("{{ x -}}\n 3.0", 1),
        ("{% for n in [1] -%}\n    1{{ x | width(8) }}\n{% endfor %}", 2),
    ],
)
def test_a_decks_own_text_that_jinja_would_take_is_pointed_out(render, warnings, source, line):
    render(source.encode(), x=2.0)
    (warning,) = warnings()
    assert warning.startswith(f"deck.j2:{line}: ")


@pytest.mark.parametrize(
    "source",
    ["n=${#list[@]}\n", "{{1, 2}, {3, 4}}", "c = {% MATLAB's comment\n}", 'printf("{%d}")'],
)
def test_a_decks_own_text_that_jinja_cannot_read_is_refused(render, source):
    with pytest.raises(StudyError, match=r"deck\.j2:\d: .*`raw` block"):
        render(source.encode())


@pytest.mark.parametrize(
    ("source", "deck"),
    [
        ("a{# note #}b{#note#}c{#- note -#} d{##### note #####}", "abcd"),
        ("{# old:\nwall { value {{ x }}; }\n#}${# note #}{#{{ x }}#}", "$"),
        ("{% raw %}${#a} {{1, 2}} ${#}{% endraw %}", "${#a} {{1, 2}} ${#}"),
        ('{{ "{{" }}{{"{#"}}{{ "\\n" }}{{ " " }}{{ "" }}', "{{{#\n "),
        (
            "{{ 2*3 }} {{60*60}} {{ 1.5 | width(4) }} {{ (x, 1) }} {{ [1, 2] }}",
            "6 3600  1.5 (2.0, 1) [1, 2]",
        ),
        ("a {{- x }} {{ -x }} {{-x-}} b", "a2.0 -2.02.0b"),
        ("{% for n in [1] -%}\n    {{ x | width(4) }}\n{%- endfor %}", " 2.0"),
        ('{{ "%8.3f|%-6s|%3d|%%" | format(x, "a", 7) }}', "   2.000|a     |  7|%"),
        ('{{ "%1.2e %.3f %02d %*d" % (x, 1e6, 100, 3, 7) }}', "2.00e+00 1000000.000 100   7"),
        ('{{ "%(a)s %(a)5.1f" | format(a=x) }} {{ "%s" % [1] }} {{ 7 % 4 }}', "2.0   2.0 [1] 3"),
        ('{{ "{:6.2f}|{:<5}|{:5}|{n:,}".format(x, x, x, n=1000) }}', "  2.00|2.0  |  2.0|1,000"),
        ('{{ "%.3f %.0f %d" | format(6.123233995736766e-17, 0.2, x) }}', "0.000 0 2"),
        ('{{ [{"a": 1}, {"a": 2}] | join(",", attribute="a") }} {{ 0.2 | round }}', "1,2 0.0"),
    ],
)
def test_jinja_that_is_meant_works_quietly(render, warnings, source, deck):
    assert (render(source.encode(), x=2.0).decode(), warnings()) == (deck, [])


def test_a_fault_in_every_line_gives_few_warnings_and_says_so(render, warnings):
    render(b'{{1, 2}} {{ "%4.1f" % E100 }}\n' * 1000, E100=1e3)
    assert len(warnings()) == 11
    assert "995 more tags" in warnings()[5] and "not listed" in warnings()[-1]


def test_a_template_of_one_line_takes_the_line_ends_of_what_it_includes(render, tmp_path):
    (tmp_path / "part").write_bytes(b"a\r\nb\r\n")
    assert render(b"{% include 'part' %}") == b"a\r\nb\r\n"


def test_a_commands_argument_is_looked_at_too(caplog):
    Text("command[1]", "C={{1.5, 2.5}}")
    Text("command[2]", '{{ "%.2f" % x }}').render({"x": 0.001})
    assert [message[:12] for message in caplog.messages] == ["command[1]: ", "command[2]: "]


@pytest.mark.parametrize(
    ("tag", "deck"),
    [
        ("{{ x }}", "1.0e-05"),
        ("{{ -x * 1e21 }}", "-1.0e+16"),
        ("{{ 1.5 * x }}", "1.5000000000000002e-05"),
        ("{{ [x] }} {{ {'a': x} }}", "[1.0e-05] {'a': 1.0e-05}"),
        ("{{ [x, 1] | join(' ') }}", "1.0e-05 1"),
        ("{{ 'tol=' ~ x }} {{ x | string }}", "tol=1.0e-05 1.0e-05"),
        ("{{ '%s' % x }} {{ '{}'.format(x) }}", "1.0e-05 1.0e-05"),
        ("mesh_{{ x }} {{ x }}.msh runs/{{ x }}", "mesh_1e-05 1e-05.msh runs/1e-05"),
        ("{{ 'h' ~ x }} {{ 'h%s' % x }} {{ 'h{}'.format(x) }}", "h1e-05 h1e-05 h1e-05"),
    ],
)
def test_a_real_has_a_point_unless_it_is_part_of_a_name(render, tag, deck):
    assert render(tag.encode(), x=1e-5).decode() == deck


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_real_has_a_point_and_keeps_its_value(x):
    text = Environment(Delimiters()).from_string("{{ x }}").render(x=x)
    assert ("." in text, float(text)) == (True, x)


def test_runs_that_were_stored_with_reals_without_a_point_are_resumed(lab, monkeypatch, warnings):
    lab.edit("offset = 0", "offset = 1e-5")
    with monkeypatch.context() as released:
        released.setattr(spelling, "_Real", float)
        lab.run(budget=2)
    assert len(lab.run(budget=3).evaluations) == 3
    assert [launch["offset"] for launch in lab.launches] == ["1e-05", "1e-05", "1.0e-05"]
    assert warnings() == []


@pytest.mark.parametrize(
    ("tag", "x", "words"),
    [
        ('"%8.3f" | format(x)', 123456.789, "wider than 8"),
        ('"%8.3f" % x', -1234.5, "wider than 8"),
        ('"{:8.3f}".format(x)', 123456.789, "wider than 8"),
        ('"%10.4e" % x', -1.0, "wider than 10"),
        ('"%3d" % x', 1000, "wider than 3"),
        ('"%-4s" % x', "steel", "wider than 4"),
        ('"{:>8}".format(x)', 1 / 3, "wider than 8"),
        ('"%8.3f" | format(x)', 4e-5, "as zero"),
        ('"%f" % x', 1e-15, "as zero"),
        ('"{:.2f}".format(x)', -0.001, "as zero"),
        ('x | fortran("F8.3")', 4e-5, "as zero"),
        ("x | round(3)", 4e-5, "as zero"),
        ('"%d" % x', 2.7, "cuts 2.7 to 2"),
    ],
)
def test_a_format_that_may_spoil_a_number_warns_once(write, load, folder, warnings, tag, x, words):
    write("deck.j2", f"title\nNODE {{{{ {tag} }}}}\n")
    template = load(files={"deck": "deck.j2"})
    for _ in range(2):
        template.write({"x": x}, folder)
    (warning,) = warnings()
    assert warning.startswith("deck.j2:2: ") and words in warning


@pytest.mark.parametrize(
    "tags", ['{{ "%8.3f%8.3f" % (1, x) }}', '{{ 1 | width(8) }}{{ "{:8.3f}".format(x) }}']
)
def test_a_number_that_runs_into_its_neighbour_fails_the_run(render, tags):
    with pytest.raises(SimulationError, match=r'^deck\.j2:2: .*neighbour: "1\.0+123456\.789"'):
        render(f"title\n{tags}".encode(), x=123456.789)


@pytest.mark.parametrize("tag", ['"%f" % x', '"{:f}".format(x)', "[x] | join", '"a=" ~ x'])
def test_no_way_of_printing_lets_infinity_through(render, tag):
    with pytest.raises(SimulationError, match="not a finite number"):
        render(f"{{{{ {tag} }}}}".encode(), x=float("inf"))


def test_an_encoding_that_would_change_bytes_is_pointed_out(render, warnings):
    render(b"\x87\x90", {"encoding": "cp932"})
    assert "bytes change" in warnings()[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_a_line_past_the_limit_fails_the_run(render, encoding):
    source = "12345678\r\n{{ x }}      \r\n".encode(encoding)
    assert render(source, {"max_line_length": 8}, x=0.123456)
    with pytest.raises(SimulationError, match=r'^deck:2: this line has 9 columns.*stands "7"'):
        render(source, {"max_line_length": 8}, x=0.1234567)


def test_columns_are_counted_in_bytes_as_a_solver_does(render):
    with pytest.raises(SimulationError, match="has 3 columns"):
        render("°C".encode(), {"max_line_length": 2})


def test_a_limit_on_lines_keeps_the_stored_runs(lab, cli):
    lab.run(budget=2)
    lab.edit("[input]", "[input]\nmax_line_length = 80")
    assert json.loads(cli("run", lab.path, "--budget", 3, "--json").stdout)["evaluations"] == 3
    assert len(lab.launches) == 3


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.text('{{{}}#%-$ a1é\r\n\n\f\x85"', max_size=30),
    st.sampled_from(["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-be", "utf-32"]),
)
def test_the_template_that_init_makes_gives_any_deck_back(render, warnings, text, encoding):
    deck = f"the title\n{text}".encode(encoding)
    assert (render(template_of(deck)), warnings()) == (deck, [])


@pytest.mark.slow
@given(
    st.from_regex(r"[-+ 0#]?([1-9][0-9]?)?(\.[0-9])?[deEfgG]", fullmatch=True),
    st.integers(-999, 10**6) | st.floats(-1e9, 1e9),
)
def test_a_format_that_names_its_type_writes_what_python_does(spec, x):
    assert Text("key", f"{{{{ ' %{spec} %%' % x }}}}").render({"x": x}) == f" %{spec} %%" % x
    if "d" not in spec:
        assert Text("key", f"{{{{ '{{:{spec}}}'.format(x) }}}}").render({"x": x}) == format(x, spec)
