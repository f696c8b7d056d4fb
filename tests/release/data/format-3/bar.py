"""A bar. Its solver waits while there is a file `hold`, so that a study can be stopped in it."""

import time
from pathlib import Path


def mesh(v):
    Path("mesh.txt").write_text(str(v["x"]))


def solve(v):
    while Path(__file__).with_name("hold").exists():
        time.sleep(0.01)
    return {"mass": 3 * float(Path("../mesh/mesh.txt").read_text())}


def stress(v):
    return {"stress": v["load"] / v["x"]}
