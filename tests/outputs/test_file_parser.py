import pytest

from simcouple import Reading, SimulationError, StudyError

MASS = {"mass": {"after": "MASS"}}


def failure(parser, folder, **values):
    with pytest.raises(SimulationError) as caught:
        parser.read(values, folder)
    assert caught.value.kind == "output"
    return str(caught.value)


def test_a_reading_has_its_file_its_line_and_that_line(build, write, tmp_path):
    write("out/run_3_final.txt", "TITLE\n MASS = 2.5 kg\n")
    write("other.txt", "COST 7\n")
    rules = {**MASS, "cost": {"after": "COST", "file": "other.txt"}}
    parser = build("text", file="out/run_{{ n }}_*.txt", read=rules, valid=["mass < limit"])
    assert parser.read({"n": 3, "limit": 5}, tmp_path) == {
        "mass": Reading(2.5, "out/run_3_final.txt", 2, " MASS = 2.5 kg"),
        "cost": Reading(7, "other.txt", 1, "COST 7"),
    }
    assert parser.manifest.uses == {"n": "file", "limit": "valid[0]"}
    assert list(parser.manifest.gives) == ["mass", "cost"]


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("*.txt", "2 files match"),
        ("*.dat", "no files match"),
        ("a.tx", 'no such file. Did you mean "a.txt"?'),
        ("folder", "not an ordinary file"),
        ("{{ 1 / 0 }}", "cannot be written"),
    ],
)
def test_a_file_that_is_absent_or_ambiguous_fails(build, write, tmp_path, file, words):
    for name in "a.txt", "bb.txt", "folder/c":
        write(name, "MASS = 1\n")
    message = failure(build("text", file=file, read=MASS), tmp_path)
    assert message.startswith(f'{file}: output "mass": ')
    assert words in message


def test_a_fault_names_the_output_whose_rule_met_it(build, write, tmp_path):
    write("out", "MASS = 1\nCOST = NaN\n")
    parser = build("text", file="out", read={**MASS, "cost": {"after": "COST"}})
    assert failure(parser, tmp_path).startswith('out:2: output "cost": found "NaN" after "COST".')


@pytest.mark.parametrize(
    ("plugin", "text", "rule"),
    [
        ("text", "E = 0.5 -3.0\n", {"after": "E", "count": 2}),
        ("csv", "e\n0.5\n-3.0\n", {"column": "e"}),
        ("json", '{"e": [0.5, -3.0]}', {"path": "e"}),
        ("namelist", "&R E = 0.5, -3.0 /", {"name": "e"}),
    ],
)
def test_valid_must_hold_for_every_element(build, write, tmp_path, plugin, text, rule):
    write("out", text)
    parser = build(plugin, file="out", read={"e": rule}, valid=["abs(e) < limit"])
    assert parser.read({"limit": 4}, tmp_path)["e"].value == [0.5, -3]
    message = failure(parser, tmp_path, limit=1)
    assert message.startswith("out:")
    assert '"abs(e) < limit" does not hold, with e = [0.5, -3.0], limit = 1' in message


def test_a_condition_that_computes_nan_does_not_hold(build, write, tmp_path):
    write("out", "MASS = -1\n")
    assert "valid" in failure(
        build("text", file="out", read=MASS, valid=["sqrt(mass) < 1"]), tmp_path
    )


def test_an_encoding_that_cannot_be_recognised_may_be_named(read):
    assert read("質量 = 2.5\n".encode("cp932"), after="質量", encoding="cp932") == 2.5


@pytest.mark.parametrize(
    ("plugin", "rule", "words"),
    [
        ("text", {}, "read.y: give exactly one of"),
        ("text", {"after": "A", "table": "B"}, "read.y: give exactly one of"),
        ("text", {"after": " "}, "read.y.after: a label may not be blank"),
        ("text", {"after": []}, "read.y.after"),
        ("text", {"after": "A", "feild": 1}, 'read.y.feild: unknown key. Did you mean "field"?'),
        ("text", {"after": "A", "column": "x"}, "`column` goes with `table`"),
        ("text", {"after": "A", "field": 0}, "counts from 1"),
        ("text", {"after": "A", "line": 0}, "read.y.line"),
        ("text", {"after": "A", "chars": [5, 2]}, "`chars`"),
        ("text", {"after": "A", "count": 10**9}, "read.y.count"),
        ("text", {"after": "A", "occurrence": 0}, "read.y.occurrence"),
        ("text", {"after": "A", "encoding": "klingon"}, "read.y.encoding"),
        ("text", {"after": "A", "file": "/tmp/out"}, "read.y.file"),
        ("text", {"after": "A", "file": "{{ x"}, "read.y.file"),
        ("text", {"regex": "("}, "read.y.regex: this is not a regular expression"),
        ("text", {"regex": r"\d+"}, "first group"),
        ("text", {"regex": r"A\n(\d+)"}, "one line at a time"),
        ("text", {"table": "A", "columns": ["a", "a"]}, "twice"),
        ("text", {"table": "A", "columns": ["a"], "widths": [1, 2]}, "`widths`"),
        ("text", {"table": "A", "columns": ["a"], "column": "b"}, 'no "b"'),
        ("csv", {"column": "a", "row": 1, "index": 1}, "Keep one"),
        ("csv", {"separator": "tab"}, "read.y.separator"),
        ("json", {"path": "a..b"}, "read.y.path"),
        ("namelist", {"name": ""}, "read.y.name"),
    ],
)
def test_a_bad_rule_is_refused_at_load_with_its_key(build, plugin, rule, words):
    with pytest.raises(StudyError) as caught:
        build(plugin, file="out", read={"y": rule})
    assert words in str(caught.value)


def test_all_faults_beside_the_rules_are_reported_together(build):
    with pytest.raises(StudyError) as caught:
        build("text", read=MASS, valid=["mass <", "mass"])
    assert [fault.split(":")[0] for fault in caught.value.args] == ["file", "valid[0]", "valid[1]"]


def test_a_files_name_may_use_the_number_filters(build, write, tmp_path):
    write("run007.out", "MASS = 2.5\n")
    parser = build("text", file="run{{ n | fortran('I3.3') }}.out", read=MASS)
    assert parser.read({"n": 7}, tmp_path)["mass"].value == 2.5


@pytest.mark.parametrize(
    ("plugin", "start", "rule"),
    [("xml", "<a>1</a>", {"path": "a"}), ("html", "<p>", {}), ("json", '{"a": 1}', {"path": "a"})],
)
def test_a_document_past_the_size_limit_is_refused(refusal, plugin, start, rule):
    content = start.encode() + (b" " * 999 + b"\n") * 64_000
    assert "at most 64,000,000 characters" in refusal(content, plugin, **rule)


def test_a_csv_cell_past_the_size_limit_is_refused(read, refusal):
    table = "a,b\n" + "1,x\n" * 300 + '2,"{}"\n'
    assert read(table.format("x" * 131_072), "csv", column="a", index=-1) == 2
    assert "131072" in refusal(table.format("x" * 131_073), "csv", column="a", index=-1)
