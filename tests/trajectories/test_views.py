"""Every result that stands for a trajectory or an orbit gives it up in one way, and answers the same questions."""

from dataclasses import replace

import numpy as np
import pytest

import separatrix as sx
from separatrix.maps.planar.arcs.routes import Route
from separatrix.maps.planar.fixed_points.orbit import KEPLERIAN
from separatrix.trajectories.views import as_orbit, as_trajectory


@pytest.fixture(scope="module")
def arc(manifolds):
    ends = manifolds["L1-lyapunov", "unstable"], manifolds["DRO-p3", "stable"]
    return sx.connections(*ends, limit=1, min_altitude_km=0)[0]


@pytest.fixture
def fixed_point(arc):
    return arc.origin


def test_each_kind_of_design_gives_its_trajectory(arc, nrho):
    itinerary = sx.Itinerary.of_orbit(nrho, 2)
    correction = sx.correct(itinerary)
    torus = sx.torus_round(nrho, 100.0)
    days = {
        arc: arc.flight_days,
        arc.trajectory: arc.flight_days,
        arc.origin: arc.origin.period_days,
        nrho: nrho.period_days,
        sx.OnOrbit(nrho): nrho.period_days,
        itinerary: 2 * nrho.period_days,
        itinerary.legs[0]: 2 * nrho.period_days,
        correction: correction.after.days,
        torus: 10 * torus.period_days,
    }
    for design, expected in days.items():
        assert isinstance(as_trajectory(design), sx.Trajectory)
        assert as_trajectory(design).days == pytest.approx(expected)


def test_each_kind_of_orbit_gives_one_period(nrho, fixed_point):
    for view in (nrho, fixed_point):
        for given in (view, view.trajectory, sx.OnOrbit(view)):
            orbit = as_orbit(given)
            assert orbit.period == pytest.approx(view.period)
            assert orbit.stability_index == pytest.approx(view.stability_index, rel=1e-5)
            assert orbit.at_phases(3 * orbit.period)[0] == pytest.approx(view.nodes[0, 1:], abs=1e-8)


def test_what_is_no_trajectory_or_no_true_orbit_is_refused(arc, nrho, fixed_point, halos):
    with pytest.raises(sx.InputError, match="is needed, not a list"):
        as_trajectory(halos)
    with pytest.raises(sx.InputError, match="a periodic orbit is needed, not a Arc"):
        as_orbit(arc)
    with pytest.raises(sx.InputError, match="not a periodic orbit: its residual"):
        as_orbit(replace(nrho, gap=1e-3))
    with pytest.raises(sx.InputError, match="Keplerian map"):
        as_orbit(replace(fixed_point, method=KEPLERIAN))


def test_what_comes_in_thousands_is_listed_without_its_trajectory(arc, nrho, fixed_point):
    for stored in (replace(arc), replace(nrho), replace(fixed_point)):
        assert (stored.impacts, stored.warnings) == (False, ())
        assert stored.residual < 1e-8
        assert (stored.altitudes_km > 0).all()
        assert "trajectory" not in vars(stored)


def test_stored_altitudes_agree_with_propagation(arc, nrho, fixed_point):
    for stored in (nrho, fixed_point):
        assert stored.altitudes_km == pytest.approx(stored.trajectory.altitudes_km, rel=1e-6)
    assert Route((arc,)).altitudes_km == pytest.approx(arc.with_tails.altitudes_km, rel=1e-2)


@pytest.mark.parametrize(("depth_km", "impacts"), [(1e-6, False), (5.0, True)])
def test_all_kinds_agree_on_what_is_an_impact(arc, fixed_point, depth_km, impacts):
    system = arc.system
    distances = system.radii + np.array([1e4, -depth_km]) / system.length_km
    lowered = replace(arc, least_distance=distances)
    for stored in (lowered, Route((lowered,)), replace(fixed_point, least_distance=distances)):
        assert stored.impacts == impacts
        assert stored.warnings == ("Passes 5 km under the surface of the Moon.",) * impacts
