"""Generated studies: each loads, or has its faults named."""

import copy

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from simcouple import Study, StudyError
from simcouple.cli.toml import literal

STUDY = {
    "variables": {"x": {"min": 1, "max": 2, "size": 2, "start": 1}, "s": {"choices": ["a", "b"]}},
    "constants": {"c": [1, 2], "t": {"file": "t.csv", "separator": ",", "header": 1}},
    "derived": {"a": "sum(x * c)"},
    "optimizer": {"plugin": "grid", "levels": {"x": 2}},
    "input": {"files": {"deck": "t.csv"}, "copy": ["*.csv"]},
    "launcher": {"command": ["{{ python }}", "{{ a }}{{ s }}"], "timeout": 1, "env": {"A": "b"}},
    "output": {"file": "out", "read": {"m": {"after": "M", "field": 1}}, "valid": ["m > 0"]},
    "objectives": {"m": {"minimize": "m"}},
    "constraints": {"c": {"expression": "a == 1", "tolerance": 0.1}},
    "run": {"budget": 5, "max_time": "1 h", "target": 0, "executor": "local"},
}
WRONG = [
    *(0, -1, 1.5, True, 10**30, "", "ab", "{{", "\0", "a" * 5000),
    *([], [""], [1, "a"], [[1], [1, 2]], [{}], {}, {"a": 1}, {"plugin": []}),
]


def keys(node, path=()):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*path, key)
            yield from keys(node[key], (*path, key))


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.with_name("t.csv").write_text("load\n1.5\n")

    def faults(text):
        path.write_text(text, encoding="utf-8")
        try:
            Study.load(path)
        except StudyError as error:
            return [fault.removeprefix(str(path.parent)).lstrip("/\\") for fault in error.args]
        return []

    assert faults(toml(STUDY)) == []
    return faults


def toml(study):
    return "".join(f"{key} = {literal(value)}\n" for key, value in study.items())


@pytest.mark.slow
@settings(max_examples=200)
@given(path=st.sampled_from(list(keys(STUDY))), value=st.sampled_from(WRONG))
@example(path=("constants", "t", "file"), value="a" * 5000)
@example(path=("input", "files", "deck"), value="a" * 5000)
def test_any_value_at_any_key_loads_or_is_named_as_a_fault(faults, path, value):
    node = study = copy.deepcopy(STUDY)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    for fault in faults(toml(study)):
        assert fault.startswith("study.toml: ") and "Error" not in fault


@given(at=st.integers(0, len(toml(STUDY))), cut=st.integers(0, 5), slip=st.text('[]{}=,."\\\n#1é'))
def test_a_slip_of_the_hand_loads_or_is_named_as_a_fault(faults, at, cut, slip):
    text = toml(STUDY)
    for fault in faults(text[:at] + slip[:2] + text[at + cut :]):
        assert fault.startswith("study.toml:") and "Error" not in fault
