"""The memory that commands take for a study of 1,000 runs with 100,000 numbers each.

Run it as `python benchmarks/long_outputs.py [RUNS]`, on Linux. It needs about 1 GB of disk.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIMULATOR = """
import numpy as np

def simulate(v):
    return {"cost": v["x"], "u": np.sin(v["x"] * np.arange(100_000))}
"""

STUDY = """
variables.x = { min = 0, max = 1 }
optimizer.plugin = "random"
launcher = { plugin = "python", function = "model.py:simulate" }
objectives.cost.minimize = "cost"
constraints.swing = "max(u) <= 1"
"""


def measure(study: Path, command: str, *words: object) -> tuple[float, float]:
    """Return a command's peak resident memory in MB, and its seconds."""
    began = time.perf_counter()
    call = [sys.executable, "-m", "simcouple", command, study, *map(str, words)]
    process = subprocess.Popen(call, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss * 1024 / 1e6, time.perf_counter() - began


def main() -> None:
    runs = int((sys.argv[1:] or [1000])[0])
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "model.py").write_text(SIMULATOR)
        (study := Path(name) / "study.toml").write_text(STUDY)
        one, many = (
            {"run": measure(study, "run", "--budget", n), "status": measure(study, "status")}
            for n in (1, runs)
        )
    for command, (memory, seconds) in many.items():
        ratio = memory / one[command][0]
        print(f"{command}: {memory:.0f} MB, {ratio:.2f} times that for one run; {seconds:.1f} s")


if __name__ == "__main__":
    main()
