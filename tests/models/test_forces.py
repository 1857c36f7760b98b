"""Gravity fields and light pressure: their values, their partial derivatives, and which design gets which."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy.special import lpmv

import judge
import separatrix as sx
import with_orekit
from separatrix.models.real.harmonics import log_norms
from separatrix.models.real.orientation import body_axes

SYSTEM = sx.System.named("earth-moon")
EARTH = sx.GravityField.published("Earth")
MOON = sx.GravityField.published("Moon", 8)
LIGHT = sx.LightPressure(10, 1000, 1.5)
POINTS = sx.Ephemeris(SYSTEM, "2030-01-01")
KM = np.repeat([SYSTEM.length_km, SYSTEM.speed_mps / 1e3], 3)


def state_about(body, state_km):
    return POINTS.from_about(np.zeros(1), np.array([state_km]) / KM, body)[0]


def added_acceleration(force, state):
    """In km/s², along the ICRF."""
    now = np.zeros(1)
    change = POINTS.with_forces([force]).rates(now, state[None]) - POINTS.rates(now, state[None])
    return (POINTS.frames(now)[1][0] @ change[0])[3:] * SYSTEM.length_km / SYSTEM.time_s**2


def test_the_packaged_fields_have_the_textbook_values():
    def zonal(body, degree):
        (term,) = (c for n, m, c, _ in sx.GravityField.published(body).terms if (n, m) == (degree, 0))
        return -term * np.sqrt(2 * degree + 1)

    assert [zonal("Earth", n) for n in (2, 3, 4)] == pytest.approx([1.08263e-3, -2.5327e-6, -1.6196e-6], rel=1e-4)
    others = [zonal(body, 2) for body in ("Moon", "Mars", "Jupiter", "Saturn")]
    assert others == pytest.approx([202.7e-6, 1960.45e-6, 14736e-6, 16298e-6], rel=4e-3)  # NASA's fact sheets


def test_the_moons_axes_are_those_of_de421():
    spice = [[-0.95449401, -0.28241852, -0.09581731], [0.29702907, -0.87144373, -0.39033261]]  # its MOON_PA
    assert body_axes("Moon", np.array([9.5e8]))[0, :2] == pytest.approx(np.array(spice), abs=8e-5)


@pytest.mark.parametrize("position", [(1200.0, -900, 1100), (5.0, -700, 1700), (-9000.0, 4000, 300)])
def test_the_moons_field_is_the_gradient_of_its_legendre_series(position):
    axes = body_axes("Moon", np.array([POINTS.epoch_s]))[0]

    def potential(at):
        x, y, z = axes @ at
        distance, longitude = np.linalg.norm(at), np.arctan2(y, x)
        n, m, c, s = np.array(MOON.terms).T
        legendre = (-1) ** m * lpmv(m, n, z / distance) * np.exp(log_norms(9)[n.astype(int), m.astype(int)])
        waves = c * np.cos(m * longitude) + s * np.sin(m * longitude)
        return 4902.800118 / distance * ((1738 / distance) ** n * legendre * waves).sum()

    slopes = np.array([potential(position + step) - potential(position - step) for step in 0.01 * np.eye(3)]) / 0.02
    assert added_acceleration(MOON, state_about(1, [*position, 0, 0, 0])) == pytest.approx(slopes, rel=1e-7, abs=5e-14)


def behind_the_moon(across_km):
    sunward = POINTS.body_states(np.zeros(1), "Sun")[0, :3]
    sunward /= np.linalg.norm(sunward)
    sideways = np.cross(sunward, [0, 0, 1]) / np.hypot(*sunward[:2])
    return state_about(1, [*(-20_000 * sunward + across_km * sideways), *(-0.4 * sideways)]), sunward


def test_sunlight_pushes_outward_and_is_cut_off_by_the_moon():
    pushes = [added_acceleration(LIGHT, behind_the_moon(across)[0]) for across in (3000, 1737.1, 1000)]
    full = 4.56e-9 * 1.5 * 0.01 / 0.9833**2  # at perihelion
    assert np.array(pushes) @ -behind_the_moon(0)[1] / full == pytest.approx([1, 0.5, 0], abs=0.015)


@pytest.mark.parametrize(
    ("force", "state", "hours"),
    [
        (EARTH, state_about(0, [4000, 3000, 4300, -6, 6.5, 1]), 2),
        (MOON, state_about(1, [1000, -800, 1350, 1.2, 1.1, -0.2]), 2),
        (sx.LightPressure(1000, 10), behind_the_moon(2200)[0], 4),
    ],
    ids=["earth", "moon", "shadow"],
)
def test_each_force_is_in_the_state_transition_matrix(force, state, hours):
    model, span = POINTS.with_forces([force]), hours * 3600 / SYSTEM.time_s
    steps = 1e-7 * np.eye(6)
    ends = sx.propagate(model, np.vstack([state + steps, state - steps]), span, 1e-14).states
    differences = (ends[:6] - ends[6:]).T / 2e-7
    error, effect = (
        np.abs(sx.propagate(each, state, span, 1e-14, stm=True).stm[0] - differences).max() for each in (model, POINTS)
    )
    assert error < 1e-3 * effect


def miss_from_orekit_m(orekit, model, state, days, forces=(EARTH, MOON, LIGHT), axes=with_orekit.moon_axes):
    """Of each: the model with these forces, and with point masses."""
    bodies = [(body.code, body.gm) for body in model.masses]
    fields = {code: (field.radius_km, field.terms) for code, field in zip((399, 301), forces, strict=False)}
    start = model.about(np.zeros(1), state[None], 0)[0] * KM
    arguments = judge.DE421, model.epoch_s, start, 86400 * days, bodies, fields, astuple(forces[2]), axes
    expected = orekit(with_orekit.coast, *arguments)
    ends = [sx.propagate(model.with_forces(own), state, days / SYSTEM.time_days) for own in (forces, ())]
    return [1e3 * np.linalg.norm((model.about(end.times, end.states, 0)[0] * KM - expected)[:3]) for end in ends]


DEPARTURE = state_about(0, [-3946.88, 4210.01, 3157.51, -8.74, -5.244, -3.933])  # from 200 km, in the Earth's shadow
FEW = sx.Ephemeris(SYSTEM, POINTS.epoch_s, bodies=["Sun", "Venus", "Jupiter"])  # each costs Orekit a call to Python
NRHO = np.array([1.0196995, 0, -0.1804463, 0, -0.098142, 0])


@pytest.mark.parametrize(("state", "days"), [(DEPARTURE, 4), (NRHO, 6.5624)], ids=["departure", "nrho"])
def test_all_forces_together_agree_with_orekit(orekit, state, days):
    with_forces, without = miss_from_orekit_m(orekit, FEW, state, days)
    assert with_forces < 100 and without > 5000


def test_a_pass_through_the_moon_is_still_propagated():
    model = POINTS.with_forces([MOON])
    through = sx.propagate(model, state_about(1, [3000, 100, 50, -2, 0, 0]), 0.01)
    assert through.status[0] == sx.Status.DONE and through.steps < 2000


def test_a_new_design_near_the_earth_gets_j2_and_a_stored_one_keeps_its_forces(ascent, halos, tmp_path):
    new = sx.correct(ascent.after, model=POINTS).after
    assert new.model.forces == (EARTH.truncated(2),) and new.trajectory.verified
    assert sx.correct(ascent.after, ephemeris=POINTS).after.model.forces == ()
    assert sx.correct(sx.Itinerary.of_orbit(halos[0]), model=POINTS).after.model.forces == ()

    full = sx.correct(new, model=POINTS.with_forces([LIGHT, MOON, EARTH])).after
    sx.save_project(tmp_path / "forces.sepx", sx.Project((), (full,)))
    (opened,) = sx.open_project(tmp_path / "forces.sepx").itineraries
    assert opened.model.forces == (EARTH, MOON, LIGHT) and opened.trajectory.verified
    assert sx.correct(opened, model=sx.Ephemeris(SYSTEM, "2030-01-01T03:00")).after.model.forces == full.model.forces
    assert not sx.Trajectory(new.model, opened.trajectory.nodes).verified


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sx.GravityField.published("Moon", 20), "ends at degree 10; for more, give a gravity file"),
        (lambda: sx.GravityField.published("Europa"), "no gravity field of Europa is packaged"),
        (lambda: sx.LightPressure(10, 0), "mass_kg must be above 0"),
        (lambda: POINTS.with_forces([MOON, MOON]), "gravity field of Moon is given twice"),
        (lambda: POINTS.with_forces(["J2"]), "a force is a GravityField or a LightPressure"),
        (lambda: sx.trace(sx.Ephemeris(SYSTEM, 0, bodies=(), forces=[LIGHT]), np.ones(6), 1), "needs Sun among"),
    ],
)
def test_a_force_that_cannot_serve_is_named(make, message):
    with pytest.raises(sx.InputError, match=message):
        make()
