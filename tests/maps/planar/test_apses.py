from itertools import product

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.maps.planar.apsis import CHOICES
from separatrix.maps.planar.fixed_points.elsewhere import orbit_on
from separatrix.maps.planar.keplerian import kicks


@pytest.mark.parametrize("words", list(product(*CHOICES.values())), ids="-".join)
def test_every_apsis_section_returns_true_apses_with_true_jacobians(words):
    body, kind, sense, coordinates = words
    section = {"body": body, "kind": kind, "sense": sense, "coordinates": coordinates}
    study = sx.Study(system="earth-moon", jacobi=3.2 if body == "P2" else 3.1, section=section)
    pmap, system = study.pmap, study.system
    points = pmap.random_points(study.bounds, 60, np.random.default_rng(0))
    flown = pmap.iterate(points, jacobians=True)
    clear = (flown.times[:, 0] < 12) & (flown.least_distance.min(axis=(1, 2)) > 1e-3)
    tame = np.flatnonzero(clear & (np.abs(flown.jacobians).max(axis=(1, 2, 3)) < 300))[:3]
    assert len(tame)
    for i in tame:
        reached = judge.fly(system.mu, pmap.states(points[i]), flown.times[i, 0])
        assert reached == pytest.approx(pmap.states(flown.points[i, 0]), rel=1e-6, abs=1e-7)
        offset = reached[:2] - (system.centres[int(body == "P2")], 0)
        assert abs(offset @ reached[3:5]) < 1e-7
        assert (offset[0] * reached[4] > offset[1] * reached[3]) == (sense == "prograde")
        later = system.distances(judge.fly(system.mu, reached, 1e-3))[int(body == "P2")]
        assert (later > np.linalg.norm(offset)) == (kind == "periapsis")
        ahead, behind = (pmap.iterate(points[i] + side * 1e-7 * np.eye(2)).points[:, 0] for side in (1, -1))
        assert pytest.approx(flown.jacobians[i, 0], rel=2e-3, abs=2e-3) == pmap.difference(ahead, behind).T / 2e-7


def test_an_orbit_has_one_period_and_index_on_every_section(perigees):
    orbit, study = perigees.orbits["resonant-3-1"], perigees.study
    for section in (sx.Plane(direction=-1), sx.Apsis(), sx.Apsis(kind="apoapsis", sense="retrograde")):
        other = orbit_on(sx.PoincareMap(study.system, study.jacobi, section), orbit.nodes, "given")
        assert other.period == pytest.approx(orbit.period, abs=1e-10)
        assert other.planar_index == pytest.approx(orbit.planar_index, rel=1e-7)
    flat = sx.PoincareMap(study.system, study.jacobi)
    unaided = sx.find_orbits(flat, (-0.8, 0.8, -0.5, 0.5), 3, effort=0.001, methods=["symmetry"])
    (twin,) = (own for own in unaided if abs(own.period - orbit.period) < 1e-9)
    assert twin.planar_index == pytest.approx(orbit.planar_index, rel=1e-7)


def test_arcs_connections_and_reroutes_run_across_the_wrap(perigees):
    leaving, arriving = perigees.manifolds
    over = np.flatnonzero((np.abs(arriving.segments["ends"][..., 0]) > np.pi).any(axis=1) & ~arriving.impacts)
    assert len(over) and np.abs(np.diff(arriving.segments["ends"][..., 0])).max() < 0.5
    arc = sx.arc_on(arriving, over[0])
    options = sx.reroutes([arriving], (3.14, 0.5307), 40, effort=60)  # strands pass on both sides of the wrap here
    assert {np.sign(option.point[0]) for option in options} == {-1, 1}
    assert all(0 < option.delta_v_mps <= 40 for option in options)
    for own in (arc, *options[::10], *sx.connections(leaving, arriving, limit=1)):
        judge.assert_sound(own)


def test_the_kick_has_the_values_measured_on_the_full_flow():
    eccentricity = np.sqrt(1 - (0.5 * (3 - 1 / 1.35)) ** 2 / 1.35)
    assert kicks(1.35, eccentricity, np.array([0.5, 2.0])) == pytest.approx([-9.47126, 5.70624], rel=2e-5)


def test_the_keplerian_map_keeps_area_runs_backward_and_follows_the_flow():
    system = sx.System(1e-6, 1e6, 1e5)
    kmap, points = sx.KeplerianMap(system, 3.0, axis=1.35), np.array([(0.6, 1.35), (-2.0, 1.35), (3.1, 1.35)])
    flown = kmap.iterate(points, 4, jacobians=True)
    ends = flown.points[:, -1]
    assert np.linalg.det(flown.jacobians[:, -1]) == pytest.approx((ends[:, 1] / 1.35) ** 2, rel=1e-9)
    assert kmap.iterate(ends, -4).points[:, -1] == pytest.approx(points, abs=1e-9)
    # The true map's points lie half way through their kicks.
    halved = points - np.outer(kmap.kick(points[:, 0])[0] * -(1.35**2), (0, 1))
    true = sx.PoincareMap(system, 3.0, kmap.section).iterate(halved).points[:, 0]
    assert true[:, 0] == pytest.approx(flown.points[:, 0, 0], abs=2e-3)


def test_the_keplerian_map_has_orbits_and_manifolds_but_passes_none_off_as_true(perigees):
    kmap = sx.KeplerianMap(perigees.study.system, perigees.study.jacobi, axis=0.4807)
    saddle = sx.refine_orbit(kmap, (0.0, 0.48), 3)
    assert saddle.kind == "saddle" and saddle.resonance == (3, 1)
    true = sx.resonant_orbits(perigees.pmap, 3, 1)[1]
    assert saddle.altitudes_km == pytest.approx(true.altitudes_km, rel=0.15)  # at the Moon, that is between periapses
    manifold = sx.grow_manifold(kmap, saddle, "unstable", sx.Limits(400))
    assert len(manifold) > 300
    for use in (lambda: sx.arc_on(manifold, 200), lambda: sx.Leg.on_orbit(saddle), lambda: sx.continue_orbit(saddle)):
        with pytest.raises(sx.InputError, match="Keplerian map"):
            use()


@pytest.mark.parametrize(
    ("preset", "p", "q"), [("earth-moon-periapsis", 3, 1), ("jupiter-europa", 3, 4), ("earth-moon-2.96", 2, 1)]
)
def test_a_resonance_gives_its_stable_and_its_unstable_orbit(preset, p, q):
    pmap = sx.load_study(preset).pmap
    orbits = sx.resonant_orbits(pmap, p, q)
    assert [(orbit.kind, orbit.resonance) for orbit in orbits] == [("centre", (p, q)), ("saddle", (p, q))]
    assert max(judge.worst_gap(pmap.system.mu, orbit.nodes) for orbit in orbits) < 1e-8


def test_an_orbit_that_lingers_at_the_moon_gives_way_to_the_true_saddle_of_5_to_2():
    centre, saddle = sx.resonant_orbits(sx.load_study("earth-moon-periapsis").pmap, 5, 2)
    assert (centre.resonance, saddle.resonance, saddle.kind) == ((5, 2), (5, 2), "saddle")
    assert (centre.name, saddle.name) == ("resonant-5-2", "resonant-5-2.2")
