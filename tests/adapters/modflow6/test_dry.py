"""Cells that have no head, and wells that do not give their rate."""

import pytest

pytestmark = pytest.mark.needs("mf6")
GRIDS = {"DIS6": "1 1 ", "DISV6": "1 ", "DISU6": ""}
ANY_REDUCTION = "max_well_reduction = 100"


def perched(strip, grid="DIS6", **how):
    """Raise the last cell's bottom to 8 m, and lower the constant head to 5 m in period 2."""
    cell = GRIDS[grid]
    strip.build(grid, **{"rate": 0, "unconfined": True, **how})
    strip.edit("m.dis", "CONSTANT 0", "INTERNAL\n0 0 0 0 8")
    strip.edit("m.wel", "MAXBOUND 1", "MAXBOUND 2").edit(
        "m.wel", "END period", f"{cell}2 1\nEND period"
    )
    return strip.add("m.chd", "period 2", f"{cell}1 5")


def test_a_dry_cells_flag_is_no_head(strip):
    fault = perched(strip).fault()
    assert 'm.head.csv:3: "FAR" has no value at time 3: it is dry (-1e+30)' in fault


@pytest.mark.parametrize("grid", GRIDS)
def test_under_newton_a_head_below_its_cells_bottom_is_no_head(strip, grid):
    fault = perched(strip, grid, newton=True).fault()
    assert '"FAR" has no value at time 3: its cell is dry' in fault


@pytest.mark.parametrize("newton", [False, True])
def test_a_dry_cell_has_no_drawdown(strip, newton):
    strip = perched(strip, newton=newton).edit("m.obs", "far HEAD", "far DRAWDOWN")
    assert '"FAR" has no value at time 3' in strip.fault()
    assert strip.outputs('ignore = ["far"]')["obs"].keys() == {"m_head"}


def test_a_confined_cell_may_have_a_head_below_its_bottom(strip):
    far = strip.build(rate=300, newton=True).outputs()["obs"]["m_head"]["FAR"]
    assert far == pytest.approx([4, -2])


def test_a_boundary_that_is_not_in_use_has_no_flow(strip):
    strip.build().option("m.wel", "OBS6 FILEIN wel.obs").edit("m.wel", "1 1 5 -50", "1 1 4 -50")
    fault = strip.add("wel.obs", "continuous FILEOUT wel.csv", "q WEL 1 1 5").fault()
    assert 'wel.csv:2: "Q" has no value at time 1: MODFLOW wrote 3e+30' in fault
    assert strip.outputs('ignore = ["wel.*"]')["obs"].keys() == {"m_head"}


def test_an_ignored_series_may_be_dry_and_is_no_output(strip):
    table = perched(strip).outputs('ignore = ["f*"]')["obs"]["m_head"]
    assert table.keys() == {"time", "NEAR"}


def test_two_observations_of_one_name_are_refused(strip):
    assert '2 observations are named "FAR"' in strip.build().edit("m.obs", "near", "far").fault()


def test_a_binary_observation_file_is_named_as_unread(strip, caplog):
    strip.build().edit("m.obs", "m.head.csv", "m.bsv BINARY").outputs()
    assert "m.bsv is BINARY, and is not read" in caplog.text


@pytest.mark.parametrize("own", ["", "AUTO_FLOW_REDUCE_CSV FILEOUT cut.csv"])
def test_a_reduced_rate_is_the_share_that_the_lake_did_not_supply(strip, own):
    strip.build(rate=200, unconfined=True, newton=True)
    strip.option("m.wel", f"AUTO_FLOW_REDUCE 0.5\n{own}").option("m.chd", "OBS6 FILEIN chd.obs")
    strip.add("chd.obs", "continuous FILEOUT lake.csv", "q CHD 1 1 1")
    outputs = strip.outputs(ANY_REDUCTION)
    supplied = outputs["obs"]["lake"]["Q"][-1]
    assert outputs["well_reduction"] == pytest.approx(100 * (1 - supplied / 200))
    assert f"well 1 of m.wel was cut from -200 to {-supplied:g} at time 3" in strip.fault()


@pytest.mark.parametrize("end", [b"\r\n", b"\r"])
def test_a_reduced_rate_shows_whatever_ends_the_lines(strip, end):
    strip.build(rate=200, unconfined=True, newton=True).option("m.wel", "AUTO_FLOW_REDUCE 0.5")
    for file in strip.folder.iterdir():
        file.write_bytes(end.join([*file.read_bytes().splitlines(), b""]))
    assert "well 1 of m.wel was cut from -200" in strip.fault()


def test_a_multi_aquifer_well_at_its_head_limit_is_reduced(strip):
    strip.build(rate=0).edit("m.nam", "IC6", "MAW6 m.maw\nIC6")
    strip.add("m.maw", "dimensions", "NMAWWELLS 1")
    strip.add("m.maw", "packagedata", "1 0.1 0 10 SPECIFIED 1")
    strip.add("m.maw", "connectiondata", "1 1 1 1 5 10 0 100 0")
    strip.add("m.maw", "period 1", "1 RATE -400", "1 HEAD_LIMIT 5")
    # Five conductances of 100 m2/d in a row pass 100 m3/d over 5 m.
    assert strip.outputs(ANY_REDUCTION)["well_reduction"] == pytest.approx(75, abs=0.01)


@pytest.mark.parametrize("grid", GRIDS)
def test_a_well_that_stops_with_its_dry_cell_has_lost_all_of_its_rate(strip, grid):
    perched(strip, grid, rate=1)
    assert "the well of m.wel:11 fell dry in stress period 2" in strip.fault('ignore = ["far"]')
    assert strip.outputs('ignore = ["far"]', ANY_REDUCTION)["well_reduction"] == 100


def test_a_well_in_a_cell_that_is_dry_from_the_start_never_gives_its_rate(strip):
    perched(strip, rate=1).edit("m.ic", "CONSTANT 10", "CONSTANT 7")
    assert "fell dry in stress period 1" in strip.fault('ignore = ["far"]')


def test_a_well_that_is_shut_before_its_cell_falls_dry_loses_nothing(strip):
    perched(strip, rate=1).edit("m.wel", "1 1 5 -1\n", "")
    assert strip.outputs('ignore = ["far"]')["well_reduction"] == 0


class TestBinaryHeads:
    @pytest.fixture(autouse=True)
    def flopy(self):
        pytest.importorskip("flopy")

    @pytest.mark.parametrize("grid", GRIDS)
    def test_cells_are_named_as_in_the_input(self, strip, grid):
        cell = GRIDS[grid]
        named = f'heads = {{ well = "{cell}5", some = "{cell}2-3", all = "{cell}*" }}'
        head = strip.build(grid).outputs(named)["head"]
        assert head["time"] == [1, 3]
        assert head["well"] == pytest.approx([8, 6])
        assert head["some"][0] == pytest.approx([9.5, 9])
        assert head["all"][1] == pytest.approx([10, 9, 8, 7, 6])

    @pytest.mark.parametrize("grid", GRIDS)
    @pytest.mark.parametrize("newton", [False, True])
    def test_a_dry_cell_in_a_block_fails_the_run(self, strip, grid, newton):
        named = f'heads.all = "{GRIDS[grid]}*"'
        fault = perched(strip, grid, newton=newton).fault('ignore = ["far"]', named)
        assert f"m.hds: heads.all: cell {GRIDS[grid]}5 is dry at time 3" in fault

    def test_an_inactive_cell_is_left_out_of_a_block_and_refused_alone(self, strip):
        strip.build().edit("m.dis", "top", "idomain\nINTERNAL\n0 1 1 1 1\ntop")
        strip.edit("m.chd", "1 1 1", "1 1 2")
        assert strip.outputs('heads.a = "* * *"')["head"]["a"][1] == pytest.approx([10, 9, 8, 7])
        assert "heads.a: this names only inactive cells" in strip.fault('heads.a = "1 1 1"')

    def test_of_several_models_one_must_be_named(self, strip):
        strip.build(name="b", rate=200).build().edit("mfsim.nam", "ims m", "ims m b")
        strip.edit("mfsim.nam", "m.nam m", "m.nam m\nGWF6 b.nam b")
        assert strip.outputs('heads.well = "B 1 1 5"')["head"]["well"] == pytest.approx([6, 2])
        assert "Known here: b, m." in strip.fault('heads.well = "1 1 5"')

    @pytest.mark.parametrize(
        ("cells", "message"),
        [("1 2 5", "there is no row 2, for the last is 1"), ("1 5", "by layer, row, column")],
    )
    def test_a_cell_that_the_grid_lacks_is_refused(self, strip, cells, message):
        assert message in strip.build().fault(f'heads.well = "{cells}"')

    @pytest.mark.parametrize("cells", ["0 1 1", "1 5-3 1", "1 1 1 1", "1 1 -1", ""])
    def test_text_that_names_no_cells_is_refused_before_any_run(self, strip, cells):
        with pytest.raises(ValueError, match="names no cells"):
            strip.build().run(f'heads.well = "{cells}"')

    def test_a_model_that_saves_no_heads_is_told_to(self, strip):
        strip.build().edit("m.oc", "SAVE HEAD", "PRINT HEAD")
        assert "needs SAVE HEAD" in strip.fault('heads.well = "1 1 5"')
