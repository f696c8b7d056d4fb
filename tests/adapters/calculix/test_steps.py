"""Decks of several steps and kinds, on the real solver."""

import math
import shutil
import subprocess
from pathlib import Path

import pytest

from simcouple import Context, SimulationError, Study
from simcouple_adapters.calculix.output import CalculixOutput

DATA = Path(__file__).parent / "data"
COLUMN, RING = ((DATA / f"{name}.inp").read_text("utf-8") for name in ("column", "ring"))
STRETCH = 4 * 4 / (2000 * 0.7)  # FL/EA of the column, with a unit load at each top node.
TOP = "*NODE PRINT,NSET=TOP\nU\n"
FREQUENCY = "*STEP\n*FREQUENCY,STORAGE=YES\n8\n{}*END STEP\n"

pytestmark = pytest.mark.needs("ccx")


def step(procedure="*STATIC", load=1.0, prints=TOP, options=""):
    return f"*STEP,INC=1000{options}\n{procedure}\n*CLOAD\nTOP,3,{load}\n{prints}*END STEP\n"


def cyclic(least, most, prints=""):
    selection = f"*SELECT CYCLIC SYMMETRY MODES,NMIN={least},NMAX={most}\n"
    return f"*STEP\n*FREQUENCY\n2\n{selection}{prints}*END STEP\n"


@pytest.fixture
def read(tmp_path):
    def read(deck, edit=str, values=(), **options):
        (tmp_path / "job.inp").write_text(deck, "utf-8")
        subprocess.run(["ccx", "-i", "job"], cwd=tmp_path, check=True, capture_output=True)
        dat = tmp_path / "job.dat"
        dat.write_text(edit(dat.read_text("utf-8")), "utf-8")
        parser = CalculixOutput(CalculixOutput.Options(job="job", **options), Context(tmp_path))
        return parser.read(dict.fromkeys(values), tmp_path)

    return read


@pytest.fixture
def solve(read):
    return lambda *arguments, **options: {
        name: reading.value for name, reading in read(*arguments, **options).items()
    }


def stretches(outputs, *numbers):
    return [outputs[f"step{n}"]["displacements"]["z"][0] / STRETCH for n in numbers]


@pytest.mark.parametrize(
    "procedure",
    [
        "*STATIC,TIME RESET",
        "*STATIC,TOTAL TIME AT START=0.",
        "*STATIC,TOTAL TIME AT START=-3.",
        "*STATIC\n1e-8,1e-8",
    ],
)
def test_steps_that_end_at_one_time_keep_their_own_results(solve, procedure):
    outputs = solve(COLUMN + step() + step(procedure, 5.0) + step(load=3.0, prints=""))
    assert stretches(outputs, 1, 2, 3) == pytest.approx([1, 5, 3])


def test_increments_that_repeat_an_earlier_step_s_times_stay_in_their_step(solve):
    first = step("*STATIC,DIRECT\n0.25,1.", 0.01, options=",NLGEOM")
    second = step("*STATIC,DIRECT,TIME RESET\n0.5,1.", 0.05, options=",NLGEOM")
    assert stretches(solve(COLUMN + first + second), 1, 2) == pytest.approx([0.01, 0.05], rel=1e-3)


def test_print_cards_tell_steps_apart_where_no_table_repeats(solve):
    reaction = "*NODE PRINT,NSET=BASE,TOTALS=ONLY\nRF\n"
    outputs = solve(COLUMN + step() + step("*STATIC,TIME RESET", 5.0, reaction))
    assert list(outputs["step1"]) == ["displacements"]
    assert list(outputs["step2"]) == ["total_force"]
    assert outputs["step2"]["total_force"]["z"] == pytest.approx(-20)


def test_a_step_whose_end_the_printed_times_hide_is_refused(solve):
    brief = step("*STATIC,DIRECT\n1e-8,4e-8", 2.0, options=",NLGEOM")
    unnamed = lambda text: text.replace("S T E P", "")  # noqa: E731 - as version 2.20 prints it
    with pytest.raises(SimulationError, match=r"job.dat:\d+: .* where step 2 ends"):
        solve(COLUMN + step() + brief + step(), unnamed)


def test_a_modal_dynamic_step_is_not_taken_for_its_preload(read):
    dynamic = step("*MODAL DYNAMIC\n0.02,0.1", 50.0)
    readings = read(COLUMN + step() + FREQUENCY.format("") + dynamic)
    outputs = {name: reading.value for name, reading in readings.items()}
    assert max(outputs["displacements"]["z"]) == 0.5516234  # The last table of the .dat file.
    assert outputs["displacements"] == outputs["step3"]["displacements"]
    assert stretches(outputs, 1) == pytest.approx([1])
    assert '"step3.displacements"' in readings["displacements"].warnings[0]


def test_a_buckling_step_may_print_after_a_static_one(solve):
    outputs = solve(COLUMN + step() + step("*BUCKLE\n2", -2.0))
    assert outputs["displacements"]["z"] == pytest.approx([STRETCH] * 4)
    assert stretches(outputs, 2) == pytest.approx([-2])
    assert outputs["step2"]["modes"]["displacements"]["mode"] == [1] * 4 + [2] * 4


def test_a_harmonic_response_has_an_amplitude_at_each_frequency(solve):
    harmonic = "*STEADY STATE DYNAMICS\n0.001,0.002,2\n*MODAL DAMPING\n1,8,0.02"
    outputs = solve(COLUMN + FREQUENCY.format("") + step(harmonic) + step(load=3.0))
    response = outputs["step2"]["response"]["displacements"]
    assert response["frequency"] == [0.001] * 4 + [0.002] * 4
    # So slow a load is static, and the first axial modes carry about nine tenths of that.
    assert response["z"] == pytest.approx([0.9 * STRETCH] * 8, rel=0.11)
    assert outputs["displacements"]["z"] == pytest.approx([3 * STRETCH] * 4)


def test_harmonic_steps_that_skip_frequencies_stay_apart(solve):
    harmonic = "*STEADY STATE DYNAMICS\n0.001,0.004,4\n*MODAL DAMPING\n1,8,0.02"
    every_other = step(harmonic, prints=TOP.replace("TOP", "TOP,FREQUENCY=2"))
    outputs = solve(COLUMN + FREQUENCY.format("") + every_other + step(harmonic, 2.0, ""))
    first, second = (outputs[f"step{n}"]["response"]["displacements"] for n in (2, 3))
    assert len(first["frequency"]) == 2 * 4
    assert second["z"] == pytest.approx([2 * z for z in first["z"]], rel=1e-5)


def test_a_periodic_response_ends_where_the_next_step_begins(solve):
    periodic = "*STEADY STATE DYNAMICS,HARMONIC=NO\n0.5,0.51,2,1.,4,0.,1.\n*MODAL DAMPING\n1,8,0.02"
    outputs = solve(COLUMN + FREQUENCY.format("") + step(periodic) + step(load=3.0))
    assert outputs["step2"]["response"]["displacements"]["time"][0] == 0
    assert outputs["displacements"]["z"] == pytest.approx([3 * STRETCH] * 4)


def test_a_restarted_job_keeps_its_step_numbers_and_inherits_its_print_cards(solve, tmp_path):
    solve(COLUMN + step(prints=TOP + "*RESTART,WRITE\n"))
    (tmp_path / "job.rout").rename(tmp_path / "job.rin")
    outputs = solve("*RESTART,READ\n" + step(load=2.0, prints="") + step(load=3.0, prints=""))
    assert stretches(outputs, 2, 3) == pytest.approx([2, 3])


def test_cyclic_symmetry_adds_a_column_and_shifts_none(solve):
    outputs = solve(RING + cyclic(2, 3, "*NODE PRINT,NSET=NALL\nU\n") + cyclic(4, 4))
    for number, diameter in enumerate((2, 3, 4), 1):
        table = outputs[f"frequencies_{number}"]
        assert (table["diameter"], table["mode"]) == ([diameter] * 2, [1, 2])
        assert table["radians"] == pytest.approx([math.sqrt(x) for x in table["eigenvalue"]])
        assert table["cycles"] == pytest.approx([x / math.tau for x in table["radians"]])
    assert outputs["step1"]["modes"]["displacements"]["diameter"] == [2] * 56 + [3] * 56


def test_complex_frequencies_have_no_column_of_eigenvalues(solve):
    spin = "*STEP,NLGEOM\n*STATIC\n*DLOAD\nEALL,CENTRIF,1e-4,0.,0.,0.,0.,0.,1.\n*END STEP\n"
    modes = FREQUENCY.format("").replace("*STEP", "*STEP,PERTURBATION")
    complex_ = "*STEP,PERTURBATION\n*COMPLEX FREQUENCY,CORIOLIS\n8\n*END STEP\n"
    outputs = solve(COLUMN + spin + modes + complex_)
    assert list(outputs["frequencies_2"]) == ["mode", "radians", "cycles", "imaginary"]
    slowly_spinning, at_rest = (outputs[f"frequencies_{n}"]["cycles"][0] for n in (2, 1))
    assert slowly_spinning == pytest.approx(at_rest, rel=0.01)


HEAT = COLUMN[: COLUMN.index("*ELASTIC")] + (
    "*CONDUCTIVITY\n3.\n*SOLID SECTION,ELSET=EALL,MATERIAL=M\n"
    "*INITIAL CONDITIONS,TYPE=TEMPERATURE\nNALL,0.\n*STEP\n*HEAT TRANSFER,STEADY STATE\n"
    "*BOUNDARY\nBASE,11,11,8.\nTOP,11,11,0.\n*NODE PRINT,NSET=BASE,TOTALS=YES\nNT,RFL\n"
    "*EL PRINT,ELSET=EALL\nHFL\n*END STEP\n"
)


def test_further_tables_share_one_name(solve):
    outputs = solve(HEAT)
    assert list(outputs) == ["temperatures", "other"]
    assert outputs["other"]["heat_flux"]["z"] == pytest.approx([3 * 8 / 4] * 8)
    assert outputs["other"]["total_heat_generation"] == pytest.approx(0.7 * 3 * 8 / 4)


def test_that_name_gives_way_to_the_study_s_own(solve, caplog):
    assert list(solve(HEAT, values=["other"])) == ["temperatures"]
    assert '"other" is taken' in caplog.text


def test_a_spoilt_further_table_is_left_out_with_a_warning(solve, caplog):
    outputs = solve(HEAT, lambda text: text.replace("4.200000E+00", "NaN"))
    assert "total_heat_generation" not in outputs["other"]
    assert '"total_heat_generation" is left out: "NaN"' in caplog.text


def test_a_table_that_is_not_read_is_named(solve, caplog):
    section = TOP + "*SECTION PRINT,SURFACE=CUT,NAME=S\nSOF\n"
    outputs = solve(COLUMN + "*SURFACE,NAME=CUT\n4,S2\n" + step(prints=section))
    assert outputs["displacements"]["z"] == pytest.approx([STRETCH] * 4)
    assert '"statistics for surface set CUT" is not read' in caplog.text


def test_a_free_body_may_fly_far_unless_a_limit_is_set(solve):
    deck = COLUMN[: COLUMN.index("*BOUNDARY")] + step("*DYNAMIC,DIRECT\n50.,200.", 1.0)
    deck = deck.replace("*CLOAD\nTOP,3,1.0", "*DLOAD\nEALL,GRAV,1.,0.,0.,1.")
    assert solve(deck)["displacements"]["z"] == pytest.approx([200**2 / 2] * 4, rel=0.3)
    with pytest.raises(SimulationError, match="mechanism"):
        solve(deck, max_displacement=100)


def test_the_pressures_of_a_pipe_are_no_mechanism(solve):
    pressures = solve((DATA / "pipe.inp").read_text("utf-8"))["displacements"]["y"]
    assert max(pressures) == 2e5


def run(write, deck, more=""):
    write("job.inp.j2", deck)
    study = f"""
        variables.x = {{ min = 0, max = 1 }}
        objectives.x = {{ minimize = "x" }}
        [adapter]
        plugin = "calculix"
        deck = "job.inp.j2"
        {more}
    """
    return Study.load(write("study.toml", study)).run(budget=1, optimizer="random").evaluations[0]


def test_a_card_image_below_an_info_fails_no_run(write):
    assert run(write, RING + cyclic(2, 2)).outputs["frequencies"]["cycles"][0] == 1.253545


@pytest.mark.posix
def test_an_included_file_may_be_made_by_an_earlier_command(write):
    mesh = write("column.txt", COLUMN)
    more = f"""generated = ["mesh.inp"]
        [[launcher]]
        plugin = "process"
        command = ['{shutil.which("cp")}', '{mesh}', "mesh.inp"]
        [[launcher]]
    """
    outputs = run(write, "*INCLUDE,INPUT=mesh.inp\n" + step(), more).outputs
    assert outputs["displacements"]["z"] == pytest.approx([STRETCH] * 4)
