"""The built wheel, installed outside the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_wheel_runs_the_truss_from_an_awkward_path_with_nothing_on_the_path(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    packages = {name.partition("/")[0] for name in names if "dist-info" not in name}
    assert packages == {"simcouple", "simcouple_plugins", "simcouple_adapters"}
    sources = [
        file for top in ("framework", "plugins", "adapters") for file in ROOT.glob(f"{top}/**/*.*")
    ]
    data = {
        "/".join(f.relative_to(ROOT).parts[1:]) for f in sources if "__pycache__" not in f.parts
    }
    assert data - set(names) == set()
    assert not [name for name in names if ".results" in name or "__pycache__" in name]

    home = tmp_path / "mes études"
    venv.create(home / "env")
    paths = sysconfig.get_paths("venv", vars={"base": home / "env", "platbase": home / "env"})
    scripts = Path(paths["scripts"])
    install = [sys.executable, "-m", "pip", "--python", home / "env", "install", "--no-deps", wheel]
    subprocess.run(install, check=True, capture_output=True)
    # The dependencies are borrowed. A folder named here does not bring its editable installs.
    (Path(paths["purelib"]) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    def run(program, *arguments):
        environment = {**os.environ, "PATH": "", "PYTHONPATH": ""}
        command = [scripts / program, *arguments]
        return subprocess.check_output(command, cwd=home, env=environment, encoding="utf-8")

    assert "mes études" in run("python", "-X", "utf8", "-c", "import simcouple as s; print(s)")
    run("simcouple", "example", "truss", "t")
    answer = json.loads(run("simcouple", "run", "t/study.toml", "--budget", "8", "--json"))
    assert (answer["evaluations"], answer["failed"], answer["best"]["feasible"]) == (8, 0, True)
