"""Burns as records, and what they cost a spacecraft."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import judge
import separatrix as sx
from separatrix.trajectories.events import Burn
from separatrix.trajectories.spacecraft import Spacecraft

SYSTEM = sx.System.named("earth-moon")
CRAFT = Spacecraft(1000.0, 320.0, thrust_n=450.0)
# Two at the start, two at one instant on the way, and one at the end: the time of each, and its vector in m/s.
IMPULSES = ((0.0, (3, 0, 0)), (0.0, (0, 4, 0)), (0.4, (0, 30, 0)), (0.4, (0, -20, 0)), (1.0, (0, 0, 50)))
SIZES_MPS = [3, 4, 30, 20, 50]


def mass_after(delta_v_mps):
    return 1000.0 * np.exp(-delta_v_mps / (9.80665 * 320.0))


@pytest.fixture(scope="module")
def trajectory():
    nodes = [np.array([0.0, 0.8, 0.0, 0.02, 0.0, 0.5, 0.0])]
    for time, vector_mps in IMPULSES:
        if time > nodes[-1][0]:
            for stop in np.linspace(nodes[-1][0], time, 9)[1:]:
                nodes.append(np.r_[stop, judge.fly(SYSTEM.mu, nodes[-1][1:], stop - nodes[-1][0])])
        nodes.append(nodes[-1] + np.r_[0, 0, 0, 0, vector_mps] / SYSTEM.speed_mps)
    return sx.Trajectory(sx.CR3BP(SYSTEM), np.array(nodes), "five burns", spacecraft=CRAFT)


def sizes(design):
    return [burn.delta_v_mps for burn in design.burns]


def test_impulses_at_one_instant_are_separate_burns(trajectory):
    assert all(isinstance(burn, Burn) for burn in trajectory.burns)
    assert [(burn.start, burn.stop) for burn in trajectory.burns] == [(time, time) for time, _ in IMPULSES]
    assert sizes(trajectory) == pytest.approx(SIZES_MPS)
    assert [(coast.start, coast.stop) for coast in trajectory.coasts] == [(0.0, 0.4), (0.4, 1.0)]
    assert trajectory.at(0.4)[0] == pytest.approx(trajectory.manoeuvres[3].state_after)
    assert trajectory.verified
    assert trajectory.warnings == ()
    assert np.isfinite(trajectory.path().states).all()


def test_a_stretch_of_impulses_alone_is_a_trajectory(trajectory):
    instant = trajectory.between(0.4, 0.4)
    assert sizes(instant) == pytest.approx([30, 20])
    assert (instant.coasts, instant.warnings) == ([], ())


def test_a_flight_keeps_apart_the_impulses_that_its_file_marks(trajectory):
    flight = sx.Flight(trajectory.model, trajectory.nodes, spacecraft=CRAFT)
    assert sizes(flight) == pytest.approx(SIZES_MPS)
    assert sizes(flight.impulsive) == pytest.approx(SIZES_MPS)
    assert flight.impulsive.verified
    assert flight.impulsive.propellant_kg == pytest.approx(trajectory.propellant_kg)
    assert flight.between(0.5, 1.0).spacecraft.mass_kg == pytest.approx(mass_after(57))
    assert flight.at([0.4, 0.7, 1.0]) == pytest.approx(trajectory.at([0.4, 0.7, 1.0]))


def test_masses_follow_the_rocket_equation(trajectory):
    assert trajectory.masses_kg([0.0, 0.39, 0.4, 1.0]) == pytest.approx(mass_after(np.array([7, 7, 57, 107])))
    assert trajectory.propellant_kg == pytest.approx(1000 - mass_after(107))
    assert [cost.propellant_kg for cost in trajectory.budget] == pytest.approx(sx.propellant_kg(SIZES_MPS, 1000, 320))


def test_the_engine_delivers_each_burn_in_its_duration(trajectory):
    def rates(_, speed_and_mass):
        return 450.0 / speed_and_mass[1], -450.0 / (9.80665 * 320.0)

    for cost, size_mps in zip(trajectory.budget, SIZES_MPS, strict=True):
        reached = solve_ivp(rates, (0, cost.duration_s), (0.0, cost.mass_before_kg), rtol=1e-10).y[:, -1]
        assert reached == pytest.approx([size_mps, cost.mass_after_kg])
    assert replace(trajectory, spacecraft=Spacecraft(1000, 320)).budget[0].duration_s is None


def test_a_part_starts_with_the_mass_that_is_left(trajectory):
    assert [coast.spacecraft.mass_kg for coast in trajectory.coasts] == pytest.approx(mass_after(np.array([7, 57])))
    for start, spent_mps in ((0.0, 0), (0.2, 7), (0.4, 7), (0.5, 57)):
        part = trajectory.between(start, 1.0)
        assert part.spacecraft.mass_kg == pytest.approx(mass_after(spent_mps))
        assert part.masses_kg(1.0) == pytest.approx(trajectory.masses_kg(1.0))
    assert trajectory.delayed(2.0).masses_kg(2.5) == pytest.approx(trajectory.masses_kg(0.5))


def test_too_little_propellant_is_a_warning(trajectory):
    assert replace(trajectory, spacecraft=replace(CRAFT, dry_mass_kg=900)).warnings == ()
    short = replace(trajectory, spacecraft=replace(CRAFT, dry_mass_kg=990))
    assert short.warnings == ("Needs 33.52 kg of propellant, and the spacecraft carries 10.00 kg.",)
    assert short.between(0.5, 1.0).warnings[0].endswith("carries 0.00 kg.")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mass_kg": 0}, "mass_kg"),
        ({"mass_kg": None}, "mass_kg"),
        ({"isp_s": float("nan")}, "isp_s"),
        ({"thrust_n": -1}, "thrust_n"),
        ({"dry_mass_kg": 1001}, "must not be more than mass_kg"),
    ],
)
def test_a_bad_spacecraft_is_refused(change, cause):
    with pytest.raises(sx.InputError, match=cause):
        replace(CRAFT, **change)


def test_a_mass_needs_a_spacecraft(trajectory):
    with pytest.raises(sx.InputError, match="five burns has no spacecraft"):
        replace(trajectory, spacecraft=None).masses_kg(0.0)
    with pytest.raises(sx.InputError, match="spacecraft must be a Spacecraft"):
        replace(trajectory, spacecraft=1000.0)


def test_a_project_keeps_the_spacecraft(trajectory, tmp_path):
    sx.save_project(tmp_path / "p.sepx", sx.Project(results={"flight": trajectory}))
    back = sx.open_project(tmp_path / "p.sepx").results["flight"]
    assert back.spacecraft == CRAFT
    assert sizes(back) == sizes(trajectory)
