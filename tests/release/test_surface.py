"""`surface.txt` holds all that has been public. Lines are added to it, and never taken out."""

import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.slow
def test_what_is_public_is_all_that_was_pinned_and_no_more():
    printed = subprocess.check_output([sys.executable, HERE / "surface.py"], text=True)
    present = set(printed.splitlines())
    pinned = set((HERE / "surface.txt").read_text(encoding="utf-8").splitlines())
    assert not pinned - present, "Users rely on these:\n" + "\n".join(sorted(pinned - present))
    advice = "Make these private, or promise them for good in surface.txt:\n"
    assert not present - pinned, advice + "\n".join(sorted(present - pinned))
