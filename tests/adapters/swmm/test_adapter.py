import sys
from pathlib import Path

import pytest

from simcouple import Study, StudyError

BASIN = (Path(__file__).parent / "data" / "basin.inp").read_text(encoding="utf-8")
TEMPLATE = BASIN.replace("CROP2 TP EXP 0.02 1.2 0 0", "CROP2 TP EXP 0.02 1.2 0 {{ removal }}")

pytest.importorskip("swmm.toolkit")


@pytest.fixture
def simulate(write):
    def simulate(deck=TEMPLATE, removal=0, more="", **saved):
        write("basin.inp.j2", "").write_text(deck, **{"encoding": "utf-8", **saved})
        study = write(
            "study.toml",
            f"""
            [variables]
            removal = {{ min = 0, max = 100, start = {removal} }}
            [objectives]
            volume = {{ minimize = "outflow" }}
            [adapter]
            plugin = "swmm"
            deck = "basin.inp.j2"
            {more}
            """,
        )
        return Study.load(study).run(budget=1, optimizer="random").evaluations[0]

    return simulate


def test_the_load_is_the_outfalls_and_not_the_washoff(simulate):
    outputs = simulate().outputs
    assert outputs["load"]["TP"] == pytest.approx(38.524, abs=0.005)
    assert outputs["flooding"] == 0


@pytest.mark.parametrize(
    "saved", [{"encoding": "utf-8-sig"}, {"encoding": "utf-16"}, {"newline": "\r"}]
)
def test_a_deck_is_read_however_it_was_saved(simulate, saved):
    outputs = simulate(TEMPLATE[TEMPLATE.index("[OPTIONS]") :], **saved).outputs
    assert outputs["load"]["TP"] == pytest.approx(38.524, abs=0.005)


def test_pollutants_keep_their_columns_though_their_titles_run_together(simulate):
    more = "[POLLUTANTS]\nNITROGEN_FROM_THE_RAIN MG/L 2 0 0 0 NO * 0 0 0"
    load = simulate(TEMPLATE.replace("[POLLUTANTS]", more)).outputs["load"]
    assert load == pytest.approx({"NITROGEN_FROM_THE_RAIN": 2 * 55.02, "TP": 38.524}, rel=0.01)


def test_the_design_reaches_the_engine(simulate):
    # The crop washes off nearly all of its subcatchment's 15.8 kg.
    assert simulate(removal=100).outputs["load"]["TP"] == pytest.approx(38.524 - 15.6, abs=0.2)


def test_flooding_shows_where_the_load_went(simulate):
    outputs = simulate(TEMPLATE.replace("TRAPEZOIDAL 3 5 2 2", "CIRCULAR 1 0 0 0")).outputs
    assert outputs["load"]["TP"] < 25
    assert outputs["flooding"] + outputs["outflow"] == pytest.approx(55.02, rel=0.01)
    assert outputs["flooded_load"]["TP"] + outputs["load"]["TP"] == pytest.approx(38.5, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{{ removal }}", "{bmp}", "ERROR 211: invalid number {bmp}"),
        ("{{ removal }}", "nan", 'model.inp:81: SWMM cannot compute with "nan"'),
        ("J2   500", "J2   50000", "continuity error"),
        ("NODES ALL", "CONTINUITY NO", "CONTINUITY YES"),
    ],
)
def test_a_run_that_cannot_be_trusted_fails(simulate, old, new, message):
    assert message in simulate(TEMPLATE.replace(old, new)).failure.message


def test_the_limit_on_continuity_can_be_set(simulate):
    assert "max_continuity_error" in simulate(more="max_continuity_error = 0.01").failure.message


def test_a_load_that_was_not_routed_is_not_given_as_zero(simulate):
    assert (
        "load"
        not in simulate(TEMPLATE.replace("DRY_DAYS  ", "IGNORE_QUALITY YES\nDRY_DAYS")).outputs
    )


def test_a_node_may_be_called_inf(simulate):
    assert simulate(TEMPLATE.replace("J2", "INF")).outputs["outflow"] == pytest.approx(
        55.026, abs=0.01
    )


def test_a_missing_extra_is_named_with_its_install_command(simulate, monkeypatch):
    monkeypatch.setitem(sys.modules, "swmm", None)
    with pytest.raises(StudyError, match=r'pip install "\.\[swmm\]"'):
        simulate()


@pytest.mark.parametrize("count", [5, 6, 11])
def test_every_pollutant_is_read_though_a_table_holds_only_five(simulate, count):
    """Pollutant n enters at n mg/l, so n kg of it go with each million litres."""
    numbers = range(1, count + 1)
    deck = (Path(__file__).parent / "data" / "pollutants.inp").read_text(encoding="utf-8")
    deck += "".join(f"J P{n} {n}\n" for n in numbers) + "[POLLUTANTS]\n"
    deck += "".join(f"P{n} MG/L 0 0 0 0\n" for n in numbers)
    outputs = simulate(deck, removal=25).outputs  # A narrow pipe, which floods.
    assert outputs["flooding"] > 0.1
    for load, water in (("load", "outflow"), ("flooded_load", "flooding")):
        expected = {f"P{n}": n * outputs[water] for n in numbers}
        assert outputs[load] == pytest.approx(expected, rel=0.02)
