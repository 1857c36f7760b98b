import json

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.formats.exports.tables import itinerary_json


def true_nodes(itinerary):
    (arc,) = json.loads(itinerary_json(itinerary))["arcs"]
    assert judge.worst_gap(itinerary.system.mu, arc["nodes"]) < 1e-8
    return np.array(arc["nodes"])


@pytest.fixture(scope="module")
def dro(family):
    return family("DRO").at(jacobi=2.96)[0]


def test_a_dro_is_made_1000_km_taller_and_is_then_the_catalogs(family, dro):
    itinerary, height = sx.Itinerary.of_orbit(dro), dro.amplitudes_km[1] + 1000
    (path,), steps = itinerary.paths(), []
    day = path.times[path.states[:, 1].argmax()] * dro.system.time_days
    wanted = [sx.Constraint("y_km", height, day), sx.Constraint("vy_mps", 0, day)]
    done = sx.correct(itinerary, constraints=wanted, manoeuvres=(), ends="closed", report=steps.append)
    nodes = true_nodes(done.after)
    np.testing.assert_allclose(nodes[0, 1:], nodes[-1, 1:], atol=1e-11)
    assert done.after.days == pytest.approx(family("DRO").at(y_amplitude_km=height)[0].period_days, rel=1e-8)
    assert "violated: y_km" in str(steps[0]) and "violated" not in str(steps[-1]) and tuple(steps) == done.history


def test_a_lissajous_orbit_has_its_amplitudes_and_revolutions():
    system = sx.System.named("sun-earth")
    orbit = sx.lissajous(system, "L1", 265_000, 157_000, 4).after
    true_nodes(orbit)
    _, y, z = orbit.paths()[0].states[:, :3].T * system.length_km
    assert [np.abs(y).max(), np.abs(z).max()] == pytest.approx([265_000, 157_000], rel=0.05)
    assert orbit.delta_v_mps == 0 and orbit.days / 4 == pytest.approx(176, abs=2)  # ACE's orbit takes 178 days


def test_the_transfer_from_a_parking_orbit_starts_on_a_circle_and_ends_on_the_tube(ascent, halos):
    system, nodes = ascent.after.system, true_nodes(ascent.after)
    x, y, z, vx, vy, vz = nodes[0, 1:] + np.eye(6)[0] * system.mu
    position, velocity = np.array([x, y, z]) * system.length_km, np.array([vx - y, vy + x, vz]) * system.speed_mps
    assert np.linalg.norm(position) == pytest.approx(6578.137, abs=1e-3) and abs(position @ velocity) < 1
    assert np.linalg.norm(velocity) == pytest.approx(7784.3, abs=0.2)  # from the Earth's GM of 398,600 km³/s²
    first, second = ascent.after.manoeuvres_mps
    assert 3080 < first < 3140 and second < 600
    assert np.linalg.norm(halos[0].path().states - nodes[-1, 1:], axis=1).min() < 0.02


def test_an_inclination_is_met_and_the_optimiser_lowers_its_cost(halos):
    done = sx.from_parking_orbit(sx.grow_tube(halos[1], "stable", 200, 40), "Earth", 200, 28.5)
    x, y, z, vx, vy, vz = true_nodes(done.after)[0, 1:] + np.eye(6)[0] * done.after.system.mu
    spin = np.cross([x, y, z], [vx - y, vy + x, vz])
    assert np.degrees(np.arccos(spin[2] / np.linalg.norm(spin))) == pytest.approx(28.5, abs=1e-6)
    last = {step.stage: step.delta_v_mps for step in done.history if step.stage != "placing manoeuvres"}
    first_optimised = next(step for step in done.history if step.stage == "least delta-v")
    assert last["least delta-v"] < first_optimised.delta_v_mps < last["closing"]


def test_a_bound_is_kept_and_marked_only_where_it_binds(ascent):
    design = ascent.after
    options = {"manoeuvres": ["start", design.legs[0].days], "ends": "fixed end"}
    for shorter, status in ((0.2, "at a bound"), (-5, "met")):
        wanted = [
            *sx.Constraint.parking_orbit("Earth", 200),
            sx.Constraint("days", (None, design.days - shorter), "end"),
        ]
        done = sx.correct(design, constraints=wanted, **options)
        assert done.checks[-1].status == status and done.after.days <= design.days - shorter + 1e-6
        assert (done.after.delta_v_mps > design.delta_v_mps + 0.05) == (status == "at a bound")


def test_a_failure_names_what_held_out_and_changes_nothing(dro, transfer):
    itinerary = sx.Itinerary.of_orbit(dro)
    before, wanted = itinerary.legs[0].nodes.copy(), [sx.Constraint("jacobi", 2.95), sx.Constraint("days", 12, "end")]
    with pytest.raises(sx.ConvergenceError, match="days = 12 at the end could not be met with those before it"):
        sx.correct(itinerary, constraints=wanted, manoeuvres=(), ends="closed")
    np.testing.assert_array_equal(itinerary.legs[0].nodes, before)
    with pytest.raises(sx.ConvergenceError, match="continuity could not be met at day"):
        sx.correct(transfer, manoeuvres=())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("altitude", 200), "did you mean 'altitude_km'"),
        (("altitude_km", 200), "needs the name of a body"),
        (("jacobi", (3.1, 3.0)), "from a lower number"),
        (("x_km", float("nan")), "x_km must be a finite number"),
        (("epoch", "next week"), "must be a date"),
    ],
)
def test_a_bad_constraint_is_refused_by_name(arguments, message):
    with pytest.raises(sx.InputError, match=message):
        sx.Constraint(*arguments)
