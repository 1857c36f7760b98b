"""A design keeps its ends, constraints, manoeuvres and floor: through corrections, changes of model and files."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import judge
import separatrix as sx

SYSTEM = sx.System.named("earth-moon")
MODELS = [sx.Bicircular(SYSTEM, 2.0), sx.Ephemeris(SYSTEM, "2030-01-01")]


def distance_km(orbit, state):
    return np.linalg.norm(orbit.trajectory.path(400).states[:, :3] - state[:3], axis=1).min() * SYSTEM.length_km


def assert_parked_at_200_km(itinerary):
    whole = itinerary.trajectory
    relative = whole.model.about(whole.times[:1], whole.states[:1], 0)[0]
    assert np.linalg.norm(relative[:3]) * SYSTEM.length_km == pytest.approx(6578.137, abs=1e-3)
    assert np.linalg.norm(relative[3:]) * SYSTEM.speed_mps == pytest.approx(7784.3, abs=0.2)


@pytest.fixture(scope="module", params=MODELS, ids=lambda model: model.kind)
def moved(request, ascent):
    return sx.correct(ascent.after, model=request.param)


def test_an_ascent_keeps_its_ends_in_another_model(moved, ascent, halos):
    assert_parked_at_200_km(moved.after)
    whole = moved.after.trajectory
    if moved.after.ephemeris:  # it arrives on a real version of the halo, and can coast on there
        coasted = sx.trace(whole.model.later(whole.stop), whole.states[-1], halos[0].period)
        assert max(distance_km(halos[0], state) for state in coasted.states[::10]) < 3000
    else:
        assert distance_km(halos[0], whole.states[-1]) < 30
    assert moved.after.delta_v_mps == pytest.approx(ascent.after.delta_v_mps, abs=80)
    assert moved.after.trajectory.verified and not moved.warnings


def test_it_is_saved_copied_and_brought_back_to_the_cr3bp(moved, ascent, tmp_path):
    design = moved.after.with_intent(min_altitude_km=100, constraints=[sx.Constraint("days", (None, 90), "end")])
    sx.save_project(tmp_path / "kept.sepx", sx.Project((), (design,)))
    (opened,) = sx.open_project(tmp_path / "kept.sepx").itineraries
    for twin in (opened, copy.deepcopy(design), pickle.loads(pickle.dumps(design))):
        assert twin.intent == design.intent and twin.model == design.model
    back = sx.correct(opened, model=SYSTEM)
    assert_parked_at_200_km(back.after)
    assert judge.worst_gap(SYSTEM.mu, back.after.trajectory.nodes) < 1e-8
    assert [check.status for check in back.checks] == ["met"] * 3
    assert back.after.delta_v_mps < ascent.after.delta_v_mps + 10


def test_a_stored_ascent_with_no_intent_keeps_its_ends_too(ascent):
    real = sx.correct(replace(ascent.after, intent=sx.Intent()), ephemeris=MODELS[1]).after
    assert_parked_at_200_km(real)
    assert real.trajectory.states[-1, :3] == pytest.approx(ascent.after.trajectory.states[-1, :3], abs=1e-9)


def test_a_free_end_that_wanders_is_reported(ascent):
    done = sx.correct(ascent.after, ends="free")
    assert done.after.delta_v_mps < 1000 and any("The start is free, and moved by" in line for line in done.warnings)


def test_sliding_ends_stay_on_their_orbits_and_cost_no_more(transfer):
    fixed = sx.correct(transfer).after
    sliding = sx.correct(transfer, ends="sliding").after
    assert sliding.delta_v_mps == pytest.approx(fixed.delta_v_mps, abs=0.05)  # a stay gives either its choice of phase
    for end, state in zip((transfer.legs[0], transfer.legs[-1]), sliding.trajectory.states[[0, -1]], strict=True):
        node = end.orbit.nearest(state[None])[0]
        assert judge.fly(end.system.mu, end.orbit.orbit.states[0], node[0]) == pytest.approx(state, abs=1e-7)
    assert str(sx.correct(sliding).after.intent.arrival) == transfer.legs[-1].label


@pytest.mark.parametrize("model", [sx.CR3BP(SYSTEM), *MODELS], ids=lambda model: model.kind)
def test_a_floor_holds_along_the_whole_path(family, model):
    (nrho,) = family("L2-halo-south").at(period_days=6.5624)
    done = sx.correct(sx.Itinerary.of_orbit(nrho, 2), model=model, min_altitude_km={"Moon": 4000}, ends="fixed")
    assert nrho.altitudes_km[1] < 2000
    assert done.after.trajectory.path(100).altitudes_km[:, 1].min() >= 4000 - 1e-3
    assert done.checks[0].status == "at a bound" and done.checks[0].value == pytest.approx(4000, abs=0.1)
    again = sx.correct(done.after, constraints=[sx.Constraint("days", (None, 14), "end")])
    assert again.after.trajectory.altitudes_km[1] == pytest.approx(4000, abs=0.1)


def test_a_free_return_needs_no_patch_points_of_the_users():
    perilune = [1 - SYSTEM.mu + 1837.1 / SYSTEM.length_km, 0, 0, 0, -2562 / SYSTEM.speed_mps, 0]
    back = sx.trace(SYSTEM, perilune, -1.0)
    half = -back.times[back.altitudes_km[:, 0].argmin()]
    nodes = np.column_stack([[-half, 0, half], sx.propagate(SYSTEM, [perilune] * 3, [-half, 0, half]).states])
    guess = sx.Itinerary.of(sx.Trajectory(sx.CR3BP(SYSTEM), nodes, "free return"))
    wanted = [
        sx.Constraint(quantity, value, at, body)
        for at, body, altitude in (("start", "Earth", 200), (guess.days / 2, "Moon", 100), ("end", "Earth", 200))
        for quantity, value in (("altitude_km", altitude), ("radial_speed_mps", 0))
    ]
    done = sx.correct(guess, constraints=wanted, manoeuvres=(), ends="free")
    assert done.after.days == pytest.approx(5.822, abs=1e-3)
    assert judge.worst_gap(SYSTEM.mu, done.after.trajectory.nodes) < 1e-8


def test_an_edit_forgets_only_the_end_point_that_it_displaces(ascent, halos):
    longer = ascent.after.appended(sx.Leg.on_orbit(halos[0]))
    assert longer.intent.departure == ascent.after.intent.departure and longer.intent.arrival == sx.OnOrbit(halos[0])
    assert ascent.after.appended(sx.Leg.on_orbit(halos[1])).intent.arrival is None
    done = sx.correct(longer).after
    assert_parked_at_200_km(done)
    assert distance_km(halos[0], done.trajectory.states[-1]) < 30
    assert longer.without(0).intent.departure is None
