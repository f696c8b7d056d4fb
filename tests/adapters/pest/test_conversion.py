"""`init MODEL.pst`. The expected values are worked out by hand, or come from pyemu."""

import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from simcouple import Study, StudyError
from simcouple.cli.init.conversion import convert
from simcouple.study.loading import load
from simcouple.study.trial import simulate_once

COMMAND = f'"{Path(sys.executable).as_posix()}" -S model.py'

CLASSIC = f"""\
pcf
* control data
restart estimation
4 5 1 2 4
1 1 double point 1 0 0
10 2 0.3 0.01 7
10 10 0.001
0.1
12 0.01 3 3 0.01 3
0 0 0
* parameter groups
pg relative 0.01 0 switch 2 parabolic
* parameter data
KX log factor 10 1 1.0E+03 pg 1 0 1
r.1 none relative 2 -5 5 pg 3 -1 1
kz tied factor 1 0.01 100 pg 2 0 1
depth fixed factor 7 1 9 pg 1 0.5 1
kz kx
* observation groups
head
flow
forecast
pri
* observation data
q 5.5 4 flow
H2 4 3 head
later 0 0 forecast
h1 12 0.5 head
h3 99 0 head
* model command line
{COMMAND}
* model input/output
model.tpl model.in
model.ins model.out
* prior information
p1 1.0 * log(kx) = 2.0 2 pri
p2 2.0 * log(kx) - 1.5 * r.1 = 1.0 0.5 pri
"""
EXTERNAL = {
    "model.pst": f"""\
pcf version=2
* control data keyword
pestmode estimation
noptmax 12
* parameter groups external
groups.csv
* parameter data external
par.csv
* observation data external
obs.csv
* model command line
{COMMAND}
* model input external
tpl.csv
* model output external
ins.csv
* prior information external
pi.csv
""",
    "groups.csv": "pargpnme,inctyp,derinc\npg,relative,0.01\n",
    "par.csv": """\
parnme,partrans,parchglim,parval1,parlbnd,parubnd,pargp,scale,offset,dercom,partied
KX,log,factor,10,1,1000,pg,1,0,1,
r.1,none,relative,2,-5,5,pg,3,-1,1,
kz,tied,factor,1,0.01,100,pg,2,0,1,kx
depth,fixed,factor,7,1,9,pg,1,0.5,1,
""",
    "obs.csv": """\
obgnme,obsnme,obsval,weight,remark
flow,q,5.5,4,"weir, lower"
head,H2,4,3,
forecast,later,0,0,
head,h1,12,0.5,
head,h3,99,0,
""",
    "tpl.csv": "pest_file,model_file\nmodel.tpl,model.in\n",
    "ins.csv": "pest_file,model_file\nmodel.ins,model.out\n",
    "pi.csv": """\
pilbl,equation,weight,obgnme
p1,1.0 * log(kx) = 2.0,2,pri
p2,2.0 * log(kx) - 1.5 * r.1 = 1.0,0.5,pri
""",
}
VERSIONS = pytest.mark.parametrize("files", [{"model.pst": CLASSIC}, EXTERNAL], ids=["1", "2"])
MODEL = {
    "model.tpl": "ptf ~\n" + "".join(f"~{x:22}~\n" for x in ("kx", "R.1", "kz", "depth")),
    "model.ins": "pif @\nl1 !h1! !h2! !H3! !q! !later!\n",
    "model.py": """\
kx, r, kz, depth = map(float, open("model.in"))
print(kx, r, kz, depth, kx * kz, file=open("model.out", "w"))
""",
}
# The model starts with 10, 3 * 2 - 1, 2 * 1 and 7 + 0.5.
HEAD, FLOW = (0.5 * (10 - 12)) ** 2 + (3 * (5 - 4)) ** 2, (4 * (7.5 - 5.5)) ** 2
PRIOR = (2 * (1 - 2)) ** 2 + (0.5 * (2 - 3 - 1)) ** 2
PHI = HEAD + FLOW + PRIOR


@pytest.fixture
def project(write, tmp_path):
    """Write the project, with each pair of texts replaced wherever the first stands."""

    def project(*edits, files=None):
        files = {**MODEL, **(files or {"model.pst": CLASSIC})}
        for old, new in edits:
            assert any(old in text for text in files.values()), old
            files = {name: text.replace(old, new) for name, text in files.items()}
        for name, text in files.items():
            write(name, text)
        return tmp_path / "model.pst"

    return project


def init(control, study="study.toml"):
    convert(control, control.parent / study, flags=False)
    return control.parent / study


def simulate(study, **design):
    """Return the evaluation of the start, or of another design."""
    plan = load(study, "read")
    evaluation = plan.problem.assess(simulate_once(plan, plan.problem.middle | design, "check")[0])
    assert not evaluation.failure, evaluation.failure
    return evaluation


def phi(control):
    return simulate(init(control)).objectives["phi"]


@VERSIONS
def test_phi_matches_observations_by_name_and_holds_the_prior_information(project, files):
    evaluation = simulate(init(project(files=files)))
    assert evaluation.objectives == {"phi": pytest.approx(PHI)}
    assert not evaluation.warnings


@VERSIONS
def test_only_adjustable_parameters_vary_and_within_their_bounds(project, files):
    assert tomllib.loads(init(project(files=files)).read_text())["variables"] == {
        "kx": {"min": 1, "max": 1000, "start": 10, "log": True},
        "r_1": {"min": -5, "max": 5, "start": 2},
    }


@VERSIONS
@pytest.mark.filterwarnings("ignore")
def test_pyemu_writes_the_same_input_and_finds_the_same_phi(project, files, monkeypatch):
    pyemu = pytest.importorskip("pyemu")
    control = project(files=files)
    evaluation = simulate(init(control), kx=250.0, r_1=-1.25)
    monkeypatch.chdir(control.parent / "study.results/check")
    ours = list(map(float, Path("model.in").read_text().split()))
    assert ours == [250, 3 * -1.25 - 1, 2 * 25, 7.5]

    pst = pyemu.Pst(control.name)
    table = pst.parameter_data
    table.loc[["kx", "r.1", "kz"], "parval1"] = 250, -1.25, 25
    values = table.parval1 * table.scale + table.offset
    pyemu.pst_utils.write_to_template(values, "model.tpl", "theirs.in")
    assert ours == pytest.approx(list(map(float, Path("theirs.in").read_text().split())))

    read = pyemu.pst_utils.InstructionFile("model.ins").read_output_file("model.out").obsval
    residuals = pst.observation_data.rename(columns={"obsnme": "name", "obgnme": "group"})
    pst.prior_information = pst.null_prior  # pyemu does not evaluate equations.
    pst.set_res(residuals.assign(modelled=read, residual=residuals.obsval - read))
    logarithm = 2.3979400087
    prior = (2 * (logarithm - 2)) ** 2 + (0.5 * (2 * logarithm + 1.5 * 1.25 - 1)) ** 2
    assert evaluation.objectives["phi"] == pytest.approx(pst.phi + prior)


def test_a_run_lowers_phi_and_new_weights_reuse_it(project):
    study = init(project())
    first = Study.load(study).run(budget=8, seed=1)
    assert first.evaluations[0].objectives["phi"] == pytest.approx(PHI)
    assert first.best.objectives["phi"] < PHI
    table = study.parent / "study.observations/flow.csv"
    table.write_text(table.read_text().replace("4.0", "8.0"))
    second = Study.load(study).run(budget=8)
    assert [x.variables for x in second.evaluations] == [x.variables for x in first.evaluations]
    assert second.evaluations[0].objectives["phi"] == pytest.approx(PHI + 3 * FLOW)


def test_the_groups_can_become_objectives(project):
    study = init(project())
    text = study.read_text().replace("phi = ", "# phi = ")
    study.write_text(text.replace("# head = ", "head = ").replace("# flow = ", "flow = "))
    assert simulate(study).objectives == {"head": HEAD, "flow": FLOW}


def test_observations_without_weight_are_simulated_and_their_values_kept(project):
    study = init(project())
    assert simulate(study).outputs["simulated"]["later"] == 20
    assert "later,0.0,0.0" in (study.parent / "study.observations/unweighted.csv").read_text()


def test_the_study_may_stand_in_another_folder(project):
    assert simulate(init(project(), "new/fit.toml")).objectives["phi"] == pytest.approx(PHI)


def test_an_old_output_is_not_read_as_a_runs_own(project, write):
    write("model.out", "1 2 3 4 5\n")
    study = init(project((MODEL["model.py"], "pass")))
    (evaluation,) = Study.load(study).run(budget=1, optimizer="random").evaluations
    assert "model.out" in evaluation.failure.message


@pytest.mark.parametrize(
    "edit",
    [
        ("\n", "\r\n"),
        ("pcf\n", "\ufeffPCF\n\n# The site's model\n"),
        ("* observation data\n", "*  Observation Data  \n++max_run_fail(1)\n\n"),
        ("q 5.5 4 flow", "  Q\t5.5d0\t4.\tFLOW  # weir"),
        (" - 1.5 * r.1", "\n& - 1.5 * r.1"),
        ("model.tpl model.in", '".\\MODEL.TPL" .\\model.in'),
        ("model.py\n*", "model.py > nul\n*"),
        ("4 5 1 2 4", "4 3 1 2 4"),
        (
            "* model input/output\nmodel.tpl model.in",
            "* model input\nmodel.tpl model.in\n* model output",
        ),
    ],
)
def test_a_control_file_as_people_type_it_gives_the_same_phi(project, edit):
    assert phi(project(edit)) == pytest.approx(PHI)


@pytest.mark.parametrize(
    "edits",
    [
        [("obgnme,obsnme,obsval", "Group,Name,Value")],
        [(EXTERNAL["obs.csv"], EXTERNAL["obs.csv"].replace(",", ";"))],
        [(EXTERNAL["par.csv"], EXTERNAL["par.csv"].replace(",", "\t"))],
        [("head,H2,4,3,\n", "head,H2,4,3,,,\n,,,,\n")],
        [
            ("tpl.csv", "tpl.csv sep w"),
            ("pest_file,model_file\nmodel.tpl,", "pest_file model_file\nmodel.tpl "),
        ],
        [("par.csv", "par.csv missing_values -999"), ("1000,pg,1,0", "1000,pg,-999,-999")],
    ],
)
def test_external_tables_in_other_forms_give_the_same_phi(project, edits):
    assert phi(project(*edits, files=EXTERNAL)) == pytest.approx(PHI)


@pytest.mark.parametrize("name", ["phi", "simulated", "head", "lambda", "3d", "r_1", "log10", "pi"])
def test_a_parameter_may_have_any_name(project, name):
    assert phi(
        project(
            ("~kx".ljust(23), f"~{name:22}"),
            ("KX", name),
            ("kz kx", f"kz {name}"),
            ("(kx)", f"({name})"),
        )
    ) == pytest.approx(PHI)


@pytest.mark.parametrize(
    "name", ["kx", "na", "001", "1e3", "well:3_i:1.5", "a,b", "ä", "=a1", "1.0"]
)
def test_an_observation_may_have_any_name(project, name):
    assert phi(project(("h1", name))) == pytest.approx(PHI)


def test_a_name_like_a_formula_stays_text_in_a_spreadsheet(project):
    table = init(project(("h1", "=a1"))).parent / "study.observations/head.csv"
    assert "\n'=a1,12.0,0.5\n" in table.read_text()


def test_an_observation_that_totals_the_others_counts(project):
    edits = [("H2 4 3", "H2 4 1"), ("h1 12 0.5", "h1 12 1"), ("h3 99 0", "total 16 1")]
    expected = PHI - HEAD + (5 - 4) ** 2 + (10 - 12) ** 2 + (2 - 16) ** 2
    assert phi(project(*edits, ("!H3!", "!total!"))) == pytest.approx(expected)


def test_a_number_that_looks_like_a_gap_counts(project):
    expected = PHI - FLOW + (4 * (7.5 + 9999)) ** 2
    assert phi(project(("q 5.5", "q -9999"))) == pytest.approx(expected)


def test_prior_information_may_share_a_group_with_observations(project):
    assert phi(project((" pri\n", " head\n"))) == pytest.approx(PHI)


@pytest.mark.parametrize(("group", "share"), [("less_head", 9), ("g_head", 1)])
def test_an_inequality_counts_only_on_its_wrong_side(project, capsys, group, share):
    assert phi(project(("head\n", f"{group}\n"))) == pytest.approx(PHI - HEAD + share)
    assert f"inequalities by their names: {group}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("precision", "text"), [("single", "333.333333333"), ("double", "333.3333333333333")]
)
def test_the_precision_limits_a_numbers_digits(project, precision, text):
    study = init(project(("double", precision)))
    simulate(study, kx=1000 / 3)
    assert (study.parent / "study.results/check/model.in").read_text().split()[0] == text


@pytest.mark.posix
@pytest.mark.parametrize(
    "command",
    [
        f"{COMMAND} | cat > log.txt",
        f"cp model.py copy.py\n{COMMAND.replace('model.py', 'copy.py')}",
        COMMAND.replace("model.py", "< model.py"),
        "./go.sh '{{ kx }}'",
        "go.sh '{{ kx }}' > log.txt",
    ],
)
def test_a_command_line_does_what_it_does_in_a_shell(project, write, command):
    script = f'#!/bin/sh\ntest "$1" = "{{{{ kx }}}}" && {shlex.quote(sys.executable)} -S model.py\n'
    write("go.sh", script).chmod(0o755)
    assert phi(project((COMMAND, command))) == pytest.approx(PHI)


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("restart estimation", "restart regul", "Regularisation mode is not supported"),
        ("restart estimation", "restart pareto", "Pareto mode is not supported"),
        ("restart estimation", "restart prediction", "Prediction mode is not supported"),
        ("point 1 0 0", "point 1 1 0", "(JACFILE) are not used"),
        ("* prior", "++parcov(prior.cov)\n* prior", "parcov is not supported"),
        ("* prior", "++ies_num_reals(50)\n* prior", "nor these: ies_num_reals"),
        ("* prior", "* lsqr\n1\n* prior", 'nor these: "* lsqr"'),
        ("4 5 1 2 4", "4 6 1 2 4", "NOBS is 6, but 5 are listed"),
        ("h3 99 0 head\n", "", "no observations and not in phi: h3"),
        ("~R.1 ", "~kx  ", "No template holds these parameters: r.1"),
        (COMMAND, "absent.exe", 'there is no program "absent.exe"'),
    ],
)
def test_what_the_study_does_otherwise_is_named(project, capsys, old, new, note):
    init(project((old, new)))
    assert note in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("* prior", "* svd assist\nbase.pst\n* prior", "SVD-assist is not supported"),
        ("groups\nhead", "groups\nhead head.cov", ":20: observation covariance files are not"),
        ("kz kx", "kz kx\nky = 2 * kx", ":19: secondary parameters are not supported"),
        ("pcf", "ptf ~", 'starts with "pcf"'),
        ("factor 10 1 ", "factor 0.1 1 ", ':14: the parameter "kx" starts at 0.1, outside'),
        ("factor 10 1 ", "factor 10 0 ", "lower bound must be above 0"),
        ("pg 3 -1 1", "pg", ":15: SCALE is missing"),
        ("KX log", "KX lin", "PARTRANS is one of"),
        ("kz kx", "kz kxx", 'which is no parameter. Did you mean "kx"'),
        ("kz kx\n", "", "does not say to which"),
        ("q 5.5", "q 5,5", ":25: OBSVAL"),
        ("q 5.5 4", "q 5.5 -4", "below 0"),
        ("H2 4", "H1 4", ':28: "h1" already stands at model.pst:26'),
        ("!q!", "!dum!", "no instruction file reads q"),
        ("!later!", "!H1!", 'model.ins:2: "h1" is read twice'),
        ("~depth", "~depht", 'model.tpl:5: model.pst has no parameter "depht"'),
        ("1.5 * r.1", "1.5 r.1", "is no part of an equation"),
        ("1.5 * r.1", "1.5 * r.2", 'no parameter "r.2"'),
        ("model.tpl model.in", "modle.tpl model.in", 'Did you mean "model.tpl"'),
        ("model.tpl model.in", "model.tpl ../model.in", "relative path within it"),
        ("par.csv\n", "pars.csv\n", 'model.pst:8: there is no file "pars.csv"'),
        ("head,h1,12,0.5,", "head,h1,12", "obs.csv:5: the line has 3 fields"),
        (
            "obgnme,obsnme",
            "Wells\nobgnme,obsnme",
            "obs.csv:1: the first line must name the columns",
        ),
        ("remark", "less_than", 'obs.csv:2: the column "less_than" is not supported'),
    ],
)
def test_a_project_that_would_give_another_phi_is_refused_and_nothing_written(
    project, old, new, message
):
    is_classic = old in CLASSIC + "".join(MODEL.values())
    control = project((old, new), files=None if is_classic else EXTERNAL)
    before = sorted(control.parent.iterdir())
    with pytest.raises(StudyError) as error:
        init(control)
    assert message in str(error.value)
    assert sorted(control.parent.iterdir()) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "line", "count", "limit"),
    [
        ("h3 99", "o{} 1 1 head", 100_000, "at most 100,000"),
        ("kz kx", "k{} fixed factor 1 1 1 pg 1 0 1", 20_000, "at most 20,000"),
        ("p1 1.0", "e{0} 1.0 * r.1 = 1 1 group{0}", 1000, "at most 1,000 such"),
        ("h3 99", "# {}", 250_000, "at most 250,000 lines"),
    ],
    ids=["observations", "parameters", "groups", "lines"],
)
def test_a_project_past_a_limit_is_refused(project, before, line, count, limit):
    lines = "".join(line.format(n) + "\n" for n in range(count))
    with pytest.raises(StudyError, match=limit):
        init(project((before, lines + before)))


@pytest.mark.parametrize("name", ["m" * 300, "m" * 300 + "/a.tpl"], ids=["file", "folder"])
def test_a_name_that_is_too_long_for_the_system_is_no_file(project, name):
    with pytest.raises(StudyError, match=r'model\.pst:\d+: there is no file "mmm'):
        init(project(("model.tpl", name)))


@pytest.mark.parametrize("name", ["study.toml", "study.observations/head.csv"])
def test_no_file_is_written_over(project, write, name):
    mine = write(name, "mine")
    with pytest.raises(StudyError, match="init writes over none"):
        init(project())
    assert mine.read_text() == "mine"


def test_any_other_file_still_needs_a_command(project, cli):
    project()
    assert "Give the command after --" in cli("init", "model.tpl", code=2).stderr


@pytest.mark.parametrize(
    ("names", "warns"), [("h1 h2 h3 q later", False), ("q h2 later h1 h3", True)]
)
def test_a_vector_warns_if_the_measurements_are_in_another_order(project, write, names, warns):
    project()
    write("measured.csv", "name,value\n" + "".join(f"{name},1\n" for name in names.split()))
    study = """
        variables.kx = { min = 1, max = 9 }
        constants = { R_1 = 1, kz = 1, depth = 1, measured = { file = "measured.csv" } }
        objectives.misfit = { minimize = "sum((simulated - measured.value)**2)" }
        [adapter]
        plugin = "pest"
        command = ["{{ python }}", "model.py"]
        templates = { "model.in" = "model.tpl" }
        instructions = { "model.out" = "model.ins" }
        vector = "simulated"
    """
    evaluation = simulate(write("study.toml", study))
    assert evaluation.objectives["misfit"] == 2 * (5 - 1) ** 2
    assert any('"h1" where the constant' in text for text in evaluation.warnings) == warns
