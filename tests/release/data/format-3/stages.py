"""A mesher, and a solver with a long output."""

from pathlib import Path


def mesh(v):
    Path("mesh.txt").write_text(str(v["x"]))
    return {"cells": 1001}


def solve(v):
    x = float(Path("../mesh/mesh.txt").read_text())
    return {"u": [x * cell for cell in range(v["mesh"]["cells"])]}
