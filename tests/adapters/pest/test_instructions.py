import contextlib

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from simcouple import Context, SimulationError, StudyError
from simcouple_adapters.pest.output import PestInstructions

# Each case: instructions, a model's output, and the observations a, b, c and so on.
SHARED_WITH_PYEMU = [
    ("l2 !a! !b!", "title\n 1.5  -2e3\n", [1.5, -2000]),
    ("~PERIOD 2~\n~HEAD~ !a!", "PERIOD 1\nHEAD 1\nPERIOD 2\nx\nHEAD 2.5\n", [2.5]),
    ("l1 ~K:~ !a!", "Na: 3.4E-2 K: 9.9E-3\n", [9.9e-3]),
    ("l1 ~=~ ~=~ !a!", "X = 1.05 STRAIN = 2.5E-03\n", [2.5e-3]),
    ("~OUT:~ w w w !a!", "OUT: 2.8 4.4 -4.5 8.3\n", [-4.5]),
    ("l1 w w !a!", "4.33 -20.3 23.39 3.39\n", [23.39]),
    ("l1 !dum! !dum! !a!", "  4.33 -20.3 23.39\n", [23.39]),
    ("l1 !DUM! !a!", "well-7 3.5\n", [3.5]),
    ("l1 ~,~ !a! ~,~ !b!", "w1,1.5,2\n", [1.5, 2]),
    ("l1 [a]1:8 [b]9:16 [c]17:24", "1236.5678495.000-900.000\n", [1236.567, 8495, -900]),
    ("L1 (a)1:4 (b)9:12", "1.43253  -6.43235\n", [1.43253, -6.43235]),
]
# pyemu lacks some of these, and does not look left of a semi-fixed observation's columns.
BY_THE_MANUAL = [
    ("l1 ~(~ !a! ~)~", "depth (12.5) m\n", [12.5]),
    ("L1 (a)3:4 (b)11:12", "1.43253  -6.43235\n", [1.43253, -6.43235]),
    ("~STEP 10~ ~STRAIN~\nl1 !a!", "STEP 10 STRESS\n1\nSTEP 10 STRAIN\n2\n", [2]),
    ("~A~ !a!\n~A~ !b!", "A 1 A 7\nA 2\n", [1, 2]),
    ("l1 t12 ~=~ !a!", "T(1): A = 1, T(2): A = 2\n", [2]),
    ("l1 t3 !a!", "abc1.5\n", [1.5]),
    ("l1 w !a!", "  4.33 -20.3\n", [4.33]),
    ("l1 w !a!", "4.33\t-20.3\n", [-20.3]),
    ("l1 !a!\n& !b!\n\nl1\n& ~=~ !c!", "1 2\nx = 3\n", [1, 2, 3]),
    ("l3 !a!", "\fpage\n\n7\n", [7]),
    ("l1 [a]9:16", "1236.5678495.000-900.000\n", [8495]),
    ("l1 [dum]1:4 [a]5:8 [dum]9:9", "123456789\n", [5678]),
    ("l1 [a]1:20", "  1.5D+02\n", [150]),
    ("l1 !a! ~-~ !b!", "-3-5\n", [-3, 5]),
    ("l1 !a! !b!", "1.5, 2.5\n", [1.5, 2.5]),
    ("l1 ~,~ !a!", "x,1,2\n", [1]),
    ("~END ~\nl1 !a!", "ENDS\n1\nEND\n2\n", [2]),
    ("l1 ~x=~ (a)3:9", "x=1.5\n", [1.5]),
]


def parser(folder, instructions, header="pif ~", **options):
    (folder / "model.ins").write_text(f"{header}\n{instructions}\n", encoding="utf-8")
    options = PestInstructions.Options(instructions={"model.out": folder / "model.ins"}, **options)
    return PestInstructions(options, Context(folder))


def read(folder, instructions, output, **options):
    (folder / "model.out").write_text(output, encoding="utf-8")
    readings = parser(folder, instructions, **options).read({}, folder)
    return {name: reading.value for name, reading in readings.items()}


@pytest.mark.parametrize(("instructions", "output", "expected"), SHARED_WITH_PYEMU + BY_THE_MANUAL)
def test_every_instruction_reads_as_the_manual_says(tmp_path, instructions, output, expected):
    assert read(tmp_path, instructions, output) == dict(zip("abc", expected, strict=False))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("instructions", "output", "_"), SHARED_WITH_PYEMU)
def test_pyemu_reads_the_same_numbers(tmp_path, instructions, output, _):
    pyemu = pytest.importorskip("pyemu")
    ours = read(tmp_path, instructions, output)
    second = pyemu.pst_utils.InstructionFile(str(tmp_path / "model.ins"))
    assert ours == second.read_output_file(str(tmp_path / "model.out")).obsval.to_dict()


@pytest.mark.parametrize(
    ("instructions", "output", "message"),
    [
        ("l1 [a]2:6", "-12.50\n", '"12.50" is only a piece of "-12.50"'),
        ("l1 [a]1:6", "1.2345E+03\n", 'only a piece of "1.2345E+03"'),
        ("l1 [a]1:9", "1.2345E+03\n", 'only a piece of "1.2345E+03"'),
        ("l1 [a]3:8", "1234.567\n", 'only a piece of "1234.567"'),
        ("l1 t2 !a!", "1234.5\n", 'only a piece of "1234.5"'),
        ("~WELL 1~ !a!", "WELL 10 5.5\n", 'only a piece of "10"'),
        ("l1 [a]1:7", "1.5 2.5\n", "is not a number"),
        ("l1 [a]5:9", "1.5\n", "columns are blank"),
        ("l1 (a)3:5", "1.5 2.5\n", "touch 2 fields"),
        ("l1 (a)5:6", "1.5     2.5\n", "touch 0 fields"),
        ("l1 !a!", "1,5\n", '"1,5" may be one number'),
        ("l1 !a!", "1,234.5\n", '"1,234.5" may be one number'),
        ("l1 (a)3:3", "1,5\n", '"1,5" may be one number'),
        ("l1 ~,~ !a!", "x,,3\n", "the field is empty"),
        ("l1 !a!", "NaN\n", "not finite"),
        ("l1 [a]1:5", "*****\n", "overflowed"),
        ("l1 w !a!", "1.5,2.5\n", 'delimiters = ","'),
        ("l1 !a! !b!", "1.5\n", "model.out:1: !b! in model.ins:2: the field is empty"),
        ("l1 !a! t1 !b!", "1.5 2\n", "already read up to column 3"),
        ("l1 ~y~ !a!", "x 1\ny 2\n", "does not hold this marker"),
        ("~x~ ~z~ !a!", "x 1\n", 'no later line holds "x" and then "z"'),
        ("l3 !a!", "1\n2\n", "only 2 lines"),
    ],
)
def test_an_unclear_number_fails(tmp_path, instructions, output, message):
    with pytest.raises(SimulationError) as caught:
        read(tmp_path, instructions, output)
    assert message in caught.value.message


def test_commas_can_separate_fields_as_in_pestpp(tmp_path):
    assert read(tmp_path, "l1 w !a! !b!", "x,1,5\n", delimiters=",") == {"a": 1, "b": 5}


@pytest.mark.parametrize(
    ("instructions", "output", "expected"),
    [
        ("l1 w !a!", "3,7,2 41.5\n", [41.5]),
        ("l1 w !a! !b!", "cell(3,7) 1,5\n", [1, 5]),
        ("~flow~ !a! !b!", "flow,1,5\n", [1, 5]),
        ("l1~=~!a!", "x=1.5\n", [1.5]),
        ("l1 !a!~,~ w !b!", "1,x 2\n", [1, 2]),
    ],
)
def test_commas_reads_what_pestpp_reads(tmp_path, instructions, output, expected):
    """The expected values are those of PEST++ 5.2.23."""
    assert list(read(tmp_path, instructions, output, commas=True).values()) == expected


@pytest.mark.parametrize(
    ("output", "options", "warnings"),
    [
        ("3,7,2 41.5", {"delimiters": ","}, 1),
        ("3,7,2 41.5", {"delimiters": ",", "commas": True}, 0),
        ("3,7,2", {"delimiters": ","}, 0),
        ("3, 7, 2", {"delimiters": ","}, 0),
    ],
)
def test_a_w_that_stops_at_a_comma_warns_if_pestpp_reads_another_number(
    tmp_path, output, options, warnings
):
    (tmp_path / "model.out").write_text(output, encoding="utf-8")
    reading = parser(tmp_path, "l1 w !a!", **options).read({}, tmp_path)["a"]
    assert reading.value == 7
    assert ["PEST++ reads 41.5" in warning for warning in reading.warnings] == [True] * warnings


def test_observations_get_names_that_expressions_can_use(tmp_path):
    found = read(tmp_path, "l1 !H.1! !2b! !in!", "1 2 3\n", vector="heads")
    assert found == {"H_1": 1, "n2b": 2, "in_": 3, "heads": [1, 2, 3]}


@pytest.mark.parametrize(
    ("header", "instructions", "message"),
    [
        ("ptf ~", "l1 !a!", "model.ins:1: an instruction file starts with"),
        ("pif !", "l1 !a!", "model.ins:1:"),
        ("pif ~", "!a!", "model.ins:2: start the line with"),
        ("pif ~", "l1 ~open !a!", '"~open" is no instruction'),
        ("pif ~", "11 !a!", '"11" is no instruction'),
        ("pif ~", "l1 [a]9:3", "must count up"),
        ("pif ~", "l1 !a!\nl1 !A!", 'model.ins:3: "A" is read twice'),
        ("pif ~", "l1 !dum!", "no observation"),
    ],
)
def test_a_faulty_instruction_file_is_refused_before_any_run(
    tmp_path, header, instructions, message
):
    with pytest.raises(StudyError, match=message):
        parser(tmp_path, instructions, header)


ITEMS = [
    "l1",
    "l2",
    "w",
    "t1",
    "t6",
    "&",
    "~=~",
    "~,~",
    "~1~",
    "~",
    "!a!",
    "!b!",
    "!dum!",
    "[c]1:4",
    "[dum]5:7",
    "(d)2:6",
    "(e)7:7",
    "\n",
    "\nl1",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(ITEMS), max_size=6), st.text("12.-eD=, \t\n*é", max_size=30))
def test_any_instructions_on_any_output_give_numbers_or_a_message(tmp_path_factory, items, output):
    with contextlib.suppress(StudyError, SimulationError):
        found = read(tmp_path_factory.getbasetemp(), " ".join(["l1", *items]), output)
        assert all(abs(value) < float("inf") for value in found.values())


@settings(max_examples=300)
@given(
    st.floats(-1e9, 1e9),
    st.sampled_from([".3f", ".4E", ".0f"]),
    st.integers(1, 9),
    st.integers(0, 18),
    st.sampled_from(["l1", "~=~"]),
)
@example(-1.5, ".3f", 4, 4, "~=~")
def test_fixed_columns_give_the_whole_number_or_none(
    tmp_path_factory, value, form, first, more, lead
):
    text = format(value, form)
    with contextlib.suppress(SimulationError):
        instruction = f"{lead} [a]{first}:{first + more}"
        found = read(tmp_path_factory.getbasetemp(), instruction, f"= {text}\n")
        assert found == {"a": float(text)}


def test_fixed_columns_do_not_cut_off_an_exponent_without_its_e(tmp_path):
    assert read(tmp_path, "l1 [a]1:9", "0.731-103\n") == {"a": 0.731e-103}
    with pytest.raises(SimulationError, match="only a piece"):
        read(tmp_path, "l1 [a]1:5", "0.731-103\n")
