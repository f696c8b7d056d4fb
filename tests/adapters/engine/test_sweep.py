"""The whole engine against what physics demands. `pytest -s` prints the figures of the docs."""

import numpy as np
import pytest

pytest.importorskip("numba")

from simcouple_adapters.engine.rating import rate
from simcouple_adapters.engine.simulator import steady
from simcouple_adapters.engine.simulator.cycle import MASS, turn
from simcouple_adapters.engine.simulator.deck import EngineError, read_deck
from simcouple_adapters.engine.simulator.gas import GAMMA
from simcouple_adapters.engine.simulator.grid import make_grid
from simcouple_adapters.engine.simulator.sweep import simulate


def cold_start(text):
    deck = read_deck(text)
    engine = deck.engine
    grid = make_grid(deck.sections, deck.cells, engine.pipe_friction, engine.pipe_wall)
    return engine, grid, steady.at_rest(engine, grid)


@pytest.mark.slow
def test_a_turn_gains_the_mass_that_came_in_less_what_went_out(deck):
    engine, grid, state = cold_start(deck())
    chambers, cells = steady.split(state)

    def held():
        return chambers[:, MASS].sum() + cells[0] @ grid.areas * grid.spacing

    before = held()
    turns = [turn(engine, grid, 12_000.0, chambers, cells) for _ in range(20)]
    inducted, exhausted = sum(t.inducted for t in turns), sum(t.exhausted for t in turns)
    error = abs(held() - before - inducted + exhausted) / inducted
    print(f"Mass: {error:.0e} of the throughput is unaccounted for")
    assert abs(held() - before) > 1e-3 * inducted
    assert error < 1e-12


def test_the_steady_state_is_the_one_that_many_more_turns_reach(deck):
    engine, grid, state = cold_start(deck())
    settled = steady.settle(engine, grid, 12_000.0, state)
    *_, last = (turn(engine, grid, 12_000.0, *steady.split(state)) for _ in range(300))
    assert settled.work == pytest.approx(last.work, rel=1e-3)
    assert settled.exhausted == pytest.approx(settled.inducted, rel=2e-3)


@pytest.mark.slow
def test_the_peak_converges_with_the_grid(deck):
    counts = (24, 48, 96, 192)
    ratings = [rate(simulate(deck(cells=n, speeds="11500 13000 250"))) for n in counts]
    print("Grid:", *(f"{r['power']:.2f} hp at {r['peak_speed']:.0f};" for r in ratings))
    steps = np.abs(np.diff([rating["power"] for rating in ratings]))
    assert (steps[1:] < steps[:-1] / 2).all()
    assert ratings[1]["power"] == pytest.approx(ratings[-1]["power"], rel=0.02)


@pytest.mark.slow
def test_a_longer_pipe_moves_the_peak_down_in_proportion(deck):
    lengths = np.array([725, 750, 775, 800])
    peaks = np.array([rate(simulate(deck(tuned_length=int(n))))["peak_speed"] for n in lengths])
    print("Length:", peaks.round(), "for", (peaks[1] * 750 / lengths).round())
    assert peaks * lengths == pytest.approx(peaks[1] * 750, rel=0.015)


def test_at_the_peak_the_echo_returns_between_the_closing_of_the_two_ports(deck):
    rpm = rate(simulate(deck()))["peak_speed"]
    engine, grid, state = cold_start(deck())
    for speed in (10_500.0, 11_500.0, 12_000.0, rpm):
        steady.settle(engine, grid, speed, state)
    density, momentum, energy, _ = steady.split(state)[1]
    sound = np.sqrt(GAMMA * (GAMMA - 1) * (energy - momentum**2 / (2 * density)) / density)
    # The converging cone, which sends the echo back, is centred at about 0.87 of 750 mm.
    there = (np.arange(len(sound)) + 0.5) * grid.spacing < 0.87 * 0.75
    returns = 84 + 6 * rpm * 2 * np.sum(grid.spacing / sound[there])
    print(f"Echo: back at {returns:.0f} degrees")
    assert 360 - 114 < returns < 360 - 84


@pytest.mark.parametrize("length", [300, 950])
def test_a_tuned_pipe_clearly_beats_a_plain_tube(deck, length):
    tuned = rate(simulate(deck()))
    plain = simulate(deck(pipe=[{"length": length, "inlet": 30, "outlet": 30}], cells=30))
    best, beside = (
        max(plain["power"]),
        np.interp(tuned["peak_speed"], plain["speed"], plain["power"]),
    )
    print(f"A tube of {length} mm: {best:.1f} hp at best, {beside:.1f} at the tuned pipe's peak")
    assert tuned["power"] > 1.2 * best
    assert tuned["power"] > 1.3 * beside


def test_the_start_is_of_the_size_that_the_paper_reports(deck):
    expected = {"power": 25.16, "peak_speed": 12_500, "bmep": 11.1, "coverage": 0.87}
    assert rate(simulate(deck())) == pytest.approx(expected, rel=0.1)


def test_power_torque_and_bmep_agree_by_their_definitions(deck):
    table = {name: np.array(column) for name, column in simulate(deck()).items()}
    watts = table["torque"] * table["speed"] * 2 * np.pi / 60
    assert table["power"] * 745.7 == pytest.approx(watts)
    assert table["bmep"] * 1e5 * 79.807e-6 * table["speed"] / 60 == pytest.approx(watts, rel=1e-4)


def test_a_peak_at_a_cliff_does_not_depend_on_the_decks_steps(deck):
    peaky = {"tuned_length": 760, "y1": 1.4, "x2": 0.75, "y2": 3.5, "stinger": 0.56}
    sweeps = [f"{first} 15000 500" for first in (11_000, 11_170, 11_330)]
    powers = [rate(simulate(deck(speeds=speeds, **peaky)))["power"] for speeds in sweeps]
    assert np.ptp(powers) < 0.01 * max(powers)


@pytest.mark.slow
def test_the_peak_is_smooth_in_the_design(deck):
    lengths = np.arange(750.0, 762, 2)
    powers = [rate(simulate(deck(tuned_length=n)))["power"] for n in lengths]
    ripple = np.abs(powers - np.polyval(np.polyfit(lengths, powers, 1), lengths)).max()
    print(f"Smoothness: within {ripple:.3f} hp of a straight line")
    assert ripple < 0.05


def test_the_same_deck_gives_the_same_table(deck):
    assert simulate(deck()) == simulate(deck())


def test_a_flow_that_breaks_down_is_an_error_and_no_number(deck):
    disc = [(400, 5, 5), (1, 5, 500), (1, 500, 5), (400, 5, 5)]
    flared = [dict(zip(["length", "inlet", "outlet"], cone, strict=True)) for cone in disc]
    with pytest.raises(EngineError, match="broke down at 8000 rpm"):
        simulate(deck(pipe=flared))
