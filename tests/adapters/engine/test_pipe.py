"""The pipe's solver against exact solutions. `pytest -s` prints the figures of docs/engine.md."""

import numpy as np
import pytest
from scipy.optimize import brentq

pytest.importorskip("numba")

from simcouple_adapters.engine.simulator.deck import Section
from simcouple_adapters.engine.simulator.gas import GAMMA, GAS_CONSTANT, Gas, conductance
from simcouple_adapters.engine.simulator.grid import make_grid
from simcouple_adapters.engine.simulator.pipe import advance, prepare, workspace

TUBE = Section(1.0, 0.03, 0.03)
AIR = Gas(1e5, 300.0, 0.0)
DENSITY = AIR.pressure / (GAS_CONSTANT * AIR.temperature)
SOUND = np.sqrt(GAMMA * AIR.pressure / DENSITY)


def centres(count):
    return (np.arange(count) + 0.5) / count


def still_gas(density, pressure):
    return np.array([density, 0 * density, pressure / (GAMMA - 1), 0 * density])


def march(cells, section, seconds, tail=AIR, port=AIR, opening=0.0):
    """Advance a frictionless pipe, and yield the time and its ends' fluxes after each step."""
    grid, work, time = make_grid([section], cells.shape[1], 0.0, 300.0), workspace(cells), 0.0
    while time < seconds:
        step = min(prepare(cells, grid, work), seconds - time + 1e-15)
        time += step
        yield time, *advance(cells, grid, work, step, port, opening, tail)


def sod_exact(gamma, speed):
    """Give the middle pressure of Sod's problem, and the density at each (x - 0.5) / t."""
    left, right, k = np.sqrt(gamma), np.sqrt(gamma * 0.1 / 0.125), (gamma - 1) / (gamma + 1)

    def after_fan(p):
        return 2 * left / (gamma - 1) * (1 - p ** ((gamma - 1) / (2 * gamma)))

    def after_shock(p):
        return (p - 0.1) * np.sqrt((1 - k) / (0.125 * (p + k * 0.1)))

    p = brentq(lambda p: after_fan(p) - after_shock(p), 0.1, 1)
    u = after_fan(p)
    shock = right * np.sqrt(1 + (gamma + 1) / (2 * gamma) * (p / 0.1 - 1))
    fan = np.clip(1 - k - k * speed / left, 0, 1) ** (2 / (gamma - 1))
    regions = [np.maximum(fan, p ** (1 / gamma)), 0.125 * (p + k * 0.1) / (k * p + 0.1)]
    return p, np.select([speed < u, speed < shock], regions, 0.125)


def sod_error(count):
    x = centres(count)
    cells = still_gas(np.where(x < 0.5, 1, 0.125), np.where(x < 0.5, 1e5, 1e4))
    list(march(cells, TUBE, 0.2 / np.sqrt(1e5), tail=Gas(1e4, 300.0, 0.0)))
    return np.abs(cells[0] - sod_exact(GAMMA, (x - 0.5) / 0.2)[1]).mean()


def test_the_exact_solution_gives_sods_published_values():
    pressure, density = sod_exact(1.4, np.array([0.5, 1.5]))
    assert [pressure, *density] == pytest.approx([0.30313, 0.42632, 0.26557], abs=1e-5)


@pytest.mark.slow
def test_sods_shock_tube_converges_to_the_exact_solution():
    coarse, fine = sod_error(100), sod_error(400)
    print(f"Sod: mean density error {coarse:.4f} with 100 cells, {fine:.4f} with 400")
    assert coarse < 0.006
    assert fine < coarse / 2.8


@pytest.mark.parametrize(
    ("section", "wavenumber"),
    [
        (TUBE, np.pi / 2),
        # A cone that is closed 0.5 m from its apex rings where tan(kL) = -0.5 k.
        (Section(1.0, 0.03, 0.09), brentq(lambda k: np.tan(k) + 0.5 * k, 1.6, np.pi)),
    ],
    ids=["tube", "cone"],
)
def test_a_pipe_closed_at_one_end_rings_at_its_acoustic_resonance(section, wavenumber):
    x, expected = centres(48), wavenumber * SOUND / (2 * np.pi)
    mode = np.sin(wavenumber * (1 - x)) / np.interp(x, [0, 1], [1, section.outlet / section.inlet])
    cells = still_gas(DENSITY * (1 + 1e-4 * mode / GAMMA), AIR.pressure * (1 + 1e-4 * mode))
    steps = [
        (t, wall.momentum - AIR.pressure) for t, wall, _ in march(cells, section, 10 / expected)
    ]
    time, wave = np.transpose(steps)
    before = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
    crossings = [np.interp(0, wave[i : i + 2], time[i : i + 2]) for i in before]
    frequency, kept = 1 / np.diff(crossings).mean(), wave[-1] / wave[0]
    print(f"Resonance: {frequency:.3f} Hz for {expected:.3f}; {kept:.3f} of the amplitude kept")
    assert frequency == pytest.approx(expected, rel=1e-3)
    assert 0.95 < kept < 1.001


def isentropic_flux(gas, back_pressure):
    ratio = max(back_pressure / gas.pressure, (2 / (GAMMA + 1)) ** (GAMMA / (GAMMA - 1)))
    shape = 2 * GAMMA / (GAMMA - 1) * (ratio ** (2 / GAMMA) - ratio ** (1 + 1 / GAMMA))
    return gas.pressure * np.sqrt(shape / (GAS_CONSTANT * gas.temperature))


@pytest.mark.parametrize("back_pressure", [0.999e5, 0.9e5, 0.7e5, 0.55e5, 0.1e5])
def test_a_nozzle_passes_the_isentropic_flux_and_chokes(back_pressure):
    drop = AIR.pressure - back_pressure
    flux = np.sqrt(conductance(AIR.pressure, AIR.temperature, back_pressure) * drop)
    assert flux == pytest.approx(isentropic_flux(AIR, back_pressure), rel=0.012)


@pytest.mark.parametrize("pressure", [0.4e5, 0.9e5, 1.2e5, 4e5])
def test_steady_flow_through_the_port_is_that_of_its_nozzle_either_way(pressure):
    cylinder, opening = Gas(pressure, 300.0, 0.0), 0.2
    cells = still_gas(np.full(20, DENSITY), np.full(20, AIR.pressure))
    *_, (_, port, tail) = march(cells, TUBE, 0.3, port=cylinder, opening=opening)
    if pressure > AIR.pressure:
        expected = isentropic_flux(cylinder, AIR.pressure)
    else:
        expected = -isentropic_flux(AIR, pressure)
    assert port.mass == pytest.approx(opening * expected, rel=0.012)
    assert tail.mass == pytest.approx(-port.mass, rel=1e-3)
