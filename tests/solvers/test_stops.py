"""Chains of transfers, arcs and stays keep every stop: through corrections, edits and changes of model."""

from dataclasses import replace

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.trajectories.coasting import coast
from separatrix_app.cli.main import run

POLAR = sx.CircularOrbit("Moon", 100, 90)


def perilunes_km(path):
    nodes = path.crossings(sx.ApsisEvent("Moon"))
    distances = np.linalg.norm(path.model.about(nodes[:, 0], nodes[:, 1:], 1)[:, :3], axis=1)
    return distances * path.system.length_km - path.system.radii_km[1]


def assert_on(orbit, path):
    """By heyoka: each node of the path is a state of the orbit."""
    nodes = orbit.trajectory.nodes
    for phase, state in zip(sx.OnOrbit(orbit).nearest(path.states)[:, 0], path.states, strict=True):
        node = nodes[np.abs(nodes[:, 0] - phase).argmin()]
        assert judge.fly(orbit.system.mu, node[1:], phase - node[0]) == pytest.approx(state, abs=1e-7)


def names(design):
    return [str(visit.at) for visit in design.stops]


@pytest.fixture(scope="module")
def real_sortie(sortie):
    return sx.into_ephemeris(sortie, "2031-03-05").after


def test_a_chain_by_way_of_the_nrho_stays_on_it(sortie_legs, nrho):
    up, down = sortie_legs[:2]
    done = sx.correct(up.itinerary.appended(sx.Leg.on_orbit(nrho, 3)).appended(sx.Leg.of(down))).after
    assert done.delta_v_mps == pytest.approx(up.delta_v_mps + down.delta_v_mps, abs=0.5)  # about 4,200
    assert 2.5 <= done.legs[1].days / nrho.period_days <= 3.5
    assert_on(nrho, done.trajectories[1])
    assert judge.worst_gap(nrho.system.mu, done.trajectory.nodes) < 1e-8


def test_the_sortie_keeps_every_stop(sortie, sortie_legs, nrho):
    assert names(sortie) == [
        "200 km above Earth",
        "L2-halo-south",
        str(POLAR),
        "L2-halo-south",
        "entry 120 km above Earth at -6°",
    ]
    assert sortie.delta_v_mps == pytest.approx(sum(leg.delta_v_mps for leg in sortie_legs), rel=0.01)
    assert judge.worst_gap(nrho.system.mu, sortie.trajectory.nodes) < 1e-8
    assert sortie.trajectories[3].path().altitudes_km[:, 1] == pytest.approx(100, abs=1)
    for stay in (1, 5):
        assert_on(nrho, sortie.trajectories[stay])
    assert [leg.days <= most + 1e-6 for leg, most in zip(sortie.legs[::2], (6, 0.5, 0.5, 6.5), strict=True)] == [
        True
    ] * 4


def test_the_sortie_keeps_every_stop_in_the_ephemeris(real_sortie, sortie):
    assert real_sortie.audit.passed and names(real_sortie) == names(sortie)
    paths = real_sortie.trajectories
    assert all(1200 < perilune < 2200 for perilune in perilunes_km(paths[1]))
    assert paths[3].path().altitudes_km[:, 1] == pytest.approx(100, abs=2)
    assert paths[-1].path().altitudes_km[-1, 0] == pytest.approx(120, abs=1e-3)
    assert real_sortie.delta_v_mps == pytest.approx(sortie.delta_v_mps, rel=0.06)


def test_a_real_stay_is_a_coast_by_an_independent_integrator(real_sortie):
    stay, system = real_sortie.trajectories[1], real_sortie.system
    model = stay.model
    first, last = model.about(stay.times[[0, -1]], stay.states[[0, -1]], 1) * system.state_units_km
    bodies = [(body.code, body.gm) for body in model.real_bodies()]
    reached = judge.real_flight(bodies, model.epoch_s + stay.start * system.time_s, first, stay.days * 86400)
    assert np.linalg.norm(reached[:3] - last[:3]) < 20  # the judge lacks the Earth's J2


def test_a_limit_on_time_belongs_to_its_leg(to_the_nrho, nrho):
    real = sx.into_ephemeris(to_the_nrho[0].itinerary.appended(sx.Leg.on_orbit(nrho)), "2030-01-01").after
    assert 5 < real.legs[0].days <= 6 + 1e-6
    assert real.legs[1].days == pytest.approx(nrho.period_days)


def test_a_stay_and_a_lone_arrival_keep_to_a_real_nrho(to_the_nrho, nrho):
    staying = sx.into_ephemeris(to_the_nrho[0].itinerary.with_stay(revolutions=10), "2030-01-01").after
    arrived = sx.into_ephemeris(to_the_nrho[0], "2030-01-01").after.trajectory
    coasted = coast(arrived.model.later(arrived.stop), arrived.states[-1], 10 * nrho.period, "coasting on")
    for path in (staying.trajectories[1], coasted):
        assert perilunes_km(path) == pytest.approx([1600] * 10, abs=300)


def test_a_stay_can_be_added_in_the_ephemeris(to_the_nrho):
    real = sx.into_ephemeris(to_the_nrho[0], "2030-01-01").after
    assert real.with_stay(revolutions=1).audit.passed  # it coasts on, and needs no correction
    done = sx.correct(real.with_stay(20)).after
    assert done.audit.passed and done.legs[1].days == pytest.approx(20)
    assert done.delta_v_mps == pytest.approx(real.delta_v_mps, abs=3)


def test_a_leg_that_is_trimmed_too_short_for_its_stop_is_put_back(sortie_legs):
    home = sortie_legs[-1].itinerary
    (leg,) = home.legs
    correction = sx.correct(home.with_leg(0, leg.trimmed(leg.start, 0.45 * leg.stop)))
    assert correction.after.audit.passed and "put back" in correction.notes[0]
    assert correction.after.delta_v_mps == pytest.approx(home.delta_v_mps, abs=1)


def test_a_leg_takes_its_burns_and_bounds_with_it(sortie):
    shorter = sortie.without(6).without(5).without(4).without(3)
    removed = sum(len(leg.intent.manoeuvres) for leg in sortie.legs[3:] if not leg.stay)
    assert removed >= 4
    assert len(shorter.intent.manoeuvres) == len(sortie.intent.manoeuvres) - removed
    assert sx.into_ephemeris(shorter, "2030-01-01").after.audit.passed
    moved = sortie.moved(2, 0)
    assert moved.legs[0].intent == sortie.legs[2].intent and moved.intent.departure == sortie.legs[2].origin
    assert moved.intent.constraints[0] == sx.Constraint("days", (None, 0.5), "end").moved(moved.legs[0].days)


def test_a_demand_on_the_whole_goes_to_its_leg_and_moves_with_it(sortie):
    day = sortie.legs[0].days + sortie.legs[1].days + 0.2
    asked = sortie.with_constraints(sx.Constraint("x_km", (0, None), day))
    assert asked.legs[2].intent.constraints[-1].at == pytest.approx(0.2)
    assert next(each.at for each in asked.without(0).without(0).intent.constraints if each.quantity == "x_km") == (
        pytest.approx(0.2)
    )
    assert "x_km" not in [each.quantity for each in asked.without(2).intent.constraints]


def test_a_constraint_follows_its_own_perilune(to_the_nrho):
    design = to_the_nrho[0].itinerary.with_constraints(sx.Constraint("altitude_km", 400, "periapsis 1", "Moon"))
    done = sx.correct(design).after
    assert done.audit.passed and perilunes_km(done.trajectory)[0] == pytest.approx(400, abs=0.01)


def test_constraints_that_replace_others_say_so_and_adding_keeps_them(jpl):
    entry = "earth altitude_km=120 angle_deg=-6"
    free_return = sx.find_transfers(
        jpl, "earth altitude_km=200", entry, 8, max_manoeuvres=1, flyby_km=150, effort=0.04
    )[0]
    prograde = np.cross(*np.split(free_return.model.about(np.zeros(1), free_return.states[:1], 0)[0], 2))[2] > 0
    inclined = sx.Constraint("inclination_deg", 10 if prograde else 170, "start", "Earth")
    replaced = sx.correct(free_return, constraints=[inclined])
    assert any("replace these" in line and "altitude_km about Moon ≤ 150" in line for line in replaced.warnings)
    added = sx.correct(free_return.itinerary.with_constraints(inclined))
    assert added.warnings == () and added.after.trajectory.altitudes_km[1] <= 150 + 1e-3


def test_bounds_on_a_stay_in_a_low_orbit_hold(sortie_legs):
    down, up = sortie_legs[1:3]
    done = sx.correct(down.itinerary.with_stay(stay_days=(1.5, 2)).appended(up)).after
    assert done.audit.passed and 1.5 - 1e-6 <= done.legs[1].days <= 2
    assert done.trajectories[1].path().altitudes_km[:, 1] == pytest.approx(100, abs=1)


def test_a_locked_leg_is_left_as_it_is(sortie):
    spoilt = sx.change_manoeuvre(sortie, 1, vector_mps=sortie.manoeuvres[1].vector_mps + 5)
    locked = spoilt.with_leg(0, spoilt.legs[0].with_lock())
    done = sx.correct(locked).after
    assert done.audit.passed and np.array_equal(done.legs[0].nodes, spoilt.legs[0].nodes)
    assert sx.correct(spoilt).after.delta_v_mps < done.delta_v_mps - 0.5
    with pytest.raises(sx.InputError, match="is locked"):
        sx.change_manoeuvre(locked, 0, day=0.1)
    with pytest.raises(sx.InputError, match="is locked"):
        sx.into_ephemeris(locked, "2030-01-01")


def test_a_drag_keeps_every_stop_and_a_stay_takes_no_burn(sortie, real_sortie):
    for design in (sortie, real_sortie):
        wanted = design.manoeuvres[1].vector_mps + 2
        dragged = sx.change_manoeuvre(design, 1, vector_mps=wanted)
        assert dragged.audit.passed and dragged.manoeuvres[1].vector_mps == pytest.approx(wanted)
    with pytest.raises(sx.InputError, match="a stay has no manoeuvre"):
        sx.add_manoeuvre(sortie, 8.0, (1, 0, 0))


def test_orbits_and_connections_of_the_map_visit_all_three(manifolds):
    there, back = (
        sx.connections(manifolds[first, "unstable"], manifolds[last, "stable"], limit=1, min_altitude_km=0)[0]
        for first, last in (("L1-lyapunov", "DRO-p3"), ("DRO-p3", "L1-lyapunov"))
    )
    orbits = there.origin, there.destination, back.destination
    clicked = sx.Itinerary("clicked")
    for leg in (sx.Leg.on_orbit(orbits[0]), sx.Leg.on_arc(there), sx.Leg.on_orbit(orbits[1]), sx.Leg.on_arc(back)):
        clicked = clicked.appended(leg)
    for design in (clicked.appended(sx.Leg.on_orbit(orbits[2])), sx.Itinerary.of_route(sx.Route((there, back)))):
        done = sx.correct(design).after
        assert done.audit.passed and names(done) == [orbit.label for orbit in orbits]
        assert judge.worst_gap(done.system.mu, done.trajectory.nodes) < 1e-8
        for orbit, path in zip(orbits, done.trajectories[::2], strict=True):
            assert_on(orbit, path)
        assert done.delta_v_mps < 0.5 * sum(gap.speed_mps for gap in design.gaps)


def test_two_orbits_with_nothing_between_get_a_way(family):
    small, large = (family("DRO").at(period_days=days)[0] for days in (10, 11))
    done = sx.correct(sx.Itinerary.of_orbit(small).appended(sx.Leg.on_orbit(large)))
    assert done.after.audit.passed and done.notes[0].startswith("Added a way from DRO to DRO")
    assert_on(small, done.after.trajectories[0])
    assert_on(large, done.after.trajectories[2])


def test_an_orbit_that_is_reshaped_no_longer_claims_to_be_that_orbit(nrho):
    done = sx.correct(sx.Itinerary.of_orbit(nrho, 2), min_altitude_km={"Moon": 4000})
    assert done.after.audit.passed and done.after.stops == ()
    assert done.after.legs[0].label == "L2-halo-south, reshaped" and "not a stay" in done.notes[0]


def test_a_constraint_that_takes_a_stay_off_its_orbit_fails_the_audit(to_the_nrho, nrho):
    design = to_the_nrho[0].itinerary.appended(sx.Leg.on_orbit(nrho))
    done = sx.correct(design.with_constraints(sx.Constraint("altitude_km", (2500, None), "periapsis 2", "Moon")))
    assert any(line.startswith("Does not stay on L2-halo-south") for line in done.warnings)


def test_the_command_and_the_library_move_a_design_alike(ascent, tmp_path):
    design = replace(sx.correct(ascent, model=sx.Bicircular(ascent.after.system, 2.0)).after, intent=sx.Intent())
    sx.save_project(tmp_path / "p.sepx", sx.Project((), (design,)))
    assert (
        run(
            ["export", str(tmp_path / "p.sepx"), "--ephemeris", "--epoch", "2030-01-01", "-o", str(tmp_path / "a.json")]
        )
        == 0
    )
    real = sx.into_ephemeris(design, "2030-01-01").after
    sx.export(tmp_path / "b.json", real)
    assert (tmp_path / "a.json").read_text() == (tmp_path / "b.json").read_text()
    assert [field.body for field in real.model.gravity_fields] == ["Earth"]
    assert real.model.epoch_s != sx.Ephemeris(design.system, "2030-01-01").epoch_s  # it waits for its Sun


def test_what_can_be_plotted_can_be_exported_and_audited(nrho, ascent, manifolds, tmp_path):
    (arc,) = sx.connections(
        manifolds["L1-lyapunov", "unstable"], manifolds["DRO-p3", "stable"], limit=1, min_altitude_km=0
    )
    for thing in (nrho, nrho.trajectory, ascent, ascent.after.legs[0], arc, arc.origin):
        assert sx.export(tmp_path / "a.oem", thing, "2030-01-01") == ()
        assert sx.read_trajectory(tmp_path / "a.oem").days == pytest.approx(thing.trajectory.days, abs=0.002)
        assert sx.audit(thing).passed


def test_the_first_of_no_transfers_gives_the_advice():
    with pytest.raises(IndexError, match=r"no transfer was found\. Allow more delta-v"):
        sx.Transfers(advice="Allow more delta-v.")[0]
