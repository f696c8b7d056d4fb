import shutil
from pathlib import Path

import pytest

from simcouple import Context, SimulationError
from simcouple_adapters.swmm.output import SwmmOutput

DATA = Path(__file__).parent / "data"


def read(folder, report="basin.rpt", edit=str):
    shutil.copy(DATA / "basin.inp", folder / "job.inp")
    (folder / "job.rpt").write_text(edit((DATA / report).read_text("utf-8")), "utf-8")
    return SwmmOutput(SwmmOutput.Options(job="job"), Context(folder)).read({}, folder)


def test_a_report_gives_its_totals_and_each_outfall(tmp_path):
    readings = read(tmp_path)
    lake = {"outflow": 55.026, "peak_flow": 5.001, "load": {"TP": 38.524}}
    assert {name: reading.value for name, reading in readings.items()} == {
        **lake,
        "outfalls": {"LAKE": lake},
        "flooding": 0,
        "flooded_load": {"TP": 0},
        "stored": 0.001,
        "continuity_error": -0.1,
    }
    assert readings["load"].text.split()[0] == "System"


def test_columns_that_ran_together_are_parted(tmp_path):
    readings = read(tmp_path, "fused_columns.rpt")
    assert readings["outflow"].value == 55.026
    assert readings["load"].value == {"TP": 154799223697.096}


def test_a_reported_error_fails(tmp_path):
    with pytest.raises(SimulationError, match=r"job.rpt:7: ERROR 211: .* CROP2"):
        read(tmp_path, "bad_deck.rpt")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-0.100", "-7.500", "quality routing continuity error is -7.5%"),
        ("-0.100", "  -nan", 'found "-nan"'),
        ("55.026        38.524", "55.026           inf", "not 2 numbers"),
        ("Analysis ended", "", "unfinished"),
        ("Flooding Loss", "Internal Outflow", 'no row "Flooding Loss"'),
    ],
)
def test_a_spoilt_report_fails(tmp_path, old, new, message):
    with pytest.raises(SimulationError, match=message):
        read(tmp_path, edit=lambda text: text.replace(old, new))


@pytest.mark.parametrize("first", [True, False])
def test_a_continuity_error_counts_in_any_part_of_a_split_table(tmp_path, first):
    def split(text):
        start = text.rindex("\n  ****", 0, text.index("  Runoff Quality Continuity"))
        end = text.index("\n  \n", start)
        sound = text[start:end]
        spoilt = sound[: sound.rindex(".....") + 5] + "       -12.000"
        return text[:start] + "\n".join([spoilt, sound] if first else [sound, spoilt]) + text[end:]

    with pytest.raises(SimulationError, match=r"runoff quality continuity error is -12\.0%"):
        read(tmp_path, edit=split)
