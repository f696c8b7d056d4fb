"""The executor's options, and PBS and LSF against stand-ins that run a job on this machine."""

import json
import os
import sys

import pytest

from simcouple import StudyError, UnavailableError

pytestmark = pytest.mark.posix

# The layouts are those of the manuals of qstat and bjobs. A job waits until it has been listed.
STAND_IN = """
import json, os, pathlib, subprocess, sys

program, words = pathlib.Path(sys.argv[0]), sys.argv[1:]
home, command = program.parent, program.name
asked, state = home / "asked.json", home / "state"
if command in ("qsub", "bsub"):
    (home / "script").write_text(sys.stdin.read())
    asked.write_text(json.dumps(words))
    state.write_text("waiting")
    print("12.head.example" if command == "qsub" else "Job <12> is submitted to queue <long>.")
elif state.read_text() == "waiting":
    words = json.loads(asked.read_text())
    name = words[words.index("-N" if command == "qstat" else "-J") + 1]
    if command == "qstat":
        print("\\nhead.example:\\nJob ID Username Queue Jobname SessID NDS TSK Memory Time S Time")
        print(f"12.head.example   me   long   {name}   --   1   4  2048m 01:30 Q   -- ")
    else:
        print(f"12|PEND|{name}")
    state.write_text("due")
elif state.read_text() == "due":
    words = json.loads(asked.read_text())
    with open(words[words.index("-o") + 1], "w") as log:
        subprocess.run(["bash", home / "script"], stdout=log, stderr=log)
    state.write_text("over")
elif command == "bjobs":
    sys.exit("No job found")
"""

SYSTEMS = {
    "pbs": (
        "qsub qstat qdel pbsnodes",
        "-q long -A wings -l walltime=01:30:00 -l select=1:ncpus=4:mem=2048mb",
        "=>> PBS: job killed: walltime 5410 exceeded limit 5400",
    ),
    "lsf": (
        "bsub bjobs bkill",
        "-q long -P wings -n 4 -W 90 -M 2048MB -R span[hosts=1] rusage[mem=2048MB]",
        "TERM_RUNLIMIT: job killed after reaching LSF run time limit.",
    ),
}


@pytest.fixture
def install(lab, write, monkeypatch):
    def install(programs):
        for name in programs.split():
            write(f"bin/{name}", f"#!{sys.executable} -S\n{STAND_IN}").chmod(0o755)
        monkeypatch.setenv("PATH", f"{lab.folder}/bin:{os.environ['PATH']}")

    return install


@pytest.mark.slow
@pytest.mark.parametrize("system", SYSTEMS)
def test_a_job_is_asked_for_in_the_systems_words_and_its_end_is_understood(lab, install, system):
    programs, request, last_words = SYSTEMS[system]
    install(programs)
    table = {"plugin": "queue", "system": system, "partition": "long", "account": "wings"}
    table |= {"cores": 4, "walltime": "1.5 h", "memory": "2 GB", "poll": 0.2}
    (run,) = lab.run(budget=1, executor=table).evaluations
    assert run.outputs["mass"] == (run.variables["x"] - 1) ** 2 + (run.variables["y"] - 2) ** 2
    assert " ".join(json.loads((lab.folder / "bin/asked.json").read_text())).endswith(request)
    lab.add("os.kill(os.getppid(), 15); time.sleep(200)", "simulator.py")
    table["setup"] = f"echo '{last_words}'"
    result = lab.run(budget=1, executor=table, history="fresh")
    assert result.evaluations[0].failure.kind == "timeout"


@pytest.mark.slow
def test_a_limit_that_ends_a_job_before_its_simulation_is_named(lab, install):
    programs, _, last_words = SYSTEMS["pbs"]
    install(programs)
    table = {
        "plugin": "queue",
        "system": "pbs",
        "poll": 0.2,
        "setup": f"echo '{last_words}'; false",
    }
    with pytest.raises(UnavailableError, match=r"Raise run\.executor\.walltime"):
        lab.run(budget=1, executor=table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"walltime": "1:30"}, 'walltime: "1:30" is unclear'),
        ({"memory": 4000}, 'memory: "4000" is no amount of memory'),
        ({"partition": "a b"}, "partition: 'a b' is no name"),
        ({"wall_time": 60}, 'Did you mean "walltime"'),
        ({"directives": ["qos=long"]}, '"qos=long" is no option of sbatch'),
        ({"directives": "#SBATCH -N 1\n#SBATCH --array=1-9"}, '"--array=1-9" would keep'),
        ({"directives": ["--qos=long -o my.log"]}, "would keep simcouple from following its job"),
    ],
)
def test_a_wrong_option_is_named_before_anything_is_submitted(lab, install, options, message):
    install("sbatch squeue scancel")
    with pytest.raises(StudyError, match=message):
        lab.run(executor={"plugin": "queue", **options})


def test_a_machine_without_a_queue_says_so(lab, cli):
    done = cli("run", lab.path, "--executor", "queue", code=2, env={**os.environ, "PATH": ""})
    assert "does not lead to Slurm's sbatch or LSF's bsub or PBS's qsub" in done.stderr
