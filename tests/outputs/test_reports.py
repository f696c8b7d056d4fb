"""Layouts of real reports: the right value, or a refusal or a warning where a case allows it."""

import tomllib
from pathlib import Path

import pytest

from simcouple import SimulationError

FOLDER = Path(__file__).parent / "data/reports"
CASES = tomllib.loads((FOLDER / "cases.toml").read_text("utf-8"))["case"]


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_no_wrong_number_is_given_in_silence(case, reading):
    try:
        found = reading(FOLDER / case["file"], case["plugin"], **case["rule"])
    except SimulationError as error:
        assert "or" in case and str(error).startswith(f"{case['file']}:")
        assert all(words in str(error) for words in case.get("error", ()))
    else:
        if case.get("or") == "warning":
            assert all(words in "".join(found.warnings) for words in case.get("error", ()))
            assert found.warnings and found.line
        else:
            assert found.value == case["value"]
            assert not found.warnings or "or" in case
