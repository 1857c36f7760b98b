import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.maps.planar.fixed_points.solving.shooting import quasi_newton, single_shooting
from separatrix.maps.planar.residuals import with_extra_nodes, with_speeds_matched
from separatrix.models.engine import EXACT
from separatrix.study.on_map import map_of

PLANAR = [0, 1, 3, 4]


def test_s1_refines_from_its_printed_digits(pmap):
    # Schlei, Howell, Tricoche and Garth (2015), Table 1. Single shooting alone fails on it.
    printed = (0.878157738325, 0.023107692739)
    assert np.isnan(single_shooting(pmap, pmap.chart(np.array([printed])), 12)[0]).all()
    orbit = sx.refine_orbit(pmap, printed, 12)
    assert orbit.period_days == pytest.approx(295.432, abs=5e-4)
    assert orbit.planar_index == pytest.approx(2.4452e6, rel=1e-4)
    assert judge.worst_gap(pmap.system.mu, orbit.nodes) < 1e-8


@pytest.mark.parametrize("solver", [single_shooting, quasi_newton])
def test_each_solver_alone_finds_the_dro(pmap, solver):
    found, work = solver(pmap, pmap.chart(np.array([[0.851, 0.003]])), 1)
    assert pmap.unchart(found)[0] == pytest.approx([0.8490162206, 0], abs=1e-4)
    assert work > 0


def test_an_orbit_flown_twice_is_cut_to_its_least_period(pmap):
    assert sx.refine_orbit(pmap, (0.84902, 0), 4).crossings == 1


def test_the_oterma_orbits_match_the_computer_assisted_proof():
    # Wilczak and Zgliczyński, arXiv math/0201278.
    pmap = sx.PoincareMap(sx.System(0.0009537, 7.784e8, 5.96e7), 3.02904720954369)
    orbit = sx.refine_orbit(pmap, (0.9208, 0))
    assert (orbit.name, orbit.points[0, 0]) == ("L1-lyapunov", pytest.approx(0.92080349132074, abs=1e-11))
    assert orbit.period == pytest.approx(3.08211912638688, abs=1e-9)
    assert orbit.eigenvectors[0, :, 1] / orbit.eigenvectors[0, :, 0] == pytest.approx([2.5733012, -2.5733012], abs=1e-6)


def test_orbits_close_and_have_the_multipliers_of_an_independent_integrator(result):
    mu, orbits = result.pmap.system.mu, list(result.orbits)
    for orbit in orbits[:: len(orbits) // 60]:
        assert judge.worst_gap(mu, orbit.nodes) < 1e-8 or orbit.altitudes_km.min() < -1600  # beyond the judge
        if orbit.least_distance.min() > 5e-3:
            matrix = judge.monodromy(mu, orbit.nodes)
            assert orbit.planar_index == pytest.approx(matrix[PLANAR, PLANAR].sum() / 2 - 1, rel=1e-4, abs=1e-4)
            assert orbit.vertical_index == pytest.approx((matrix[2, 2] + matrix[5, 5]) / 2, rel=1e-4, abs=1e-4)
            assert np.abs(orbit.multipliers).max() == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-2)
            path = judge.states_at(mu, orbit.nodes[0, 1:], np.linspace(0, orbit.nodes[1, 0], 500))
            assert orbit.least_distance[1] <= np.hypot(path[:, 0] - 1 + mu, path[:, 1]).min() + 1e-9


def test_each_leg_carries_the_eigenvectors_to_the_next_crossing(result):
    for orbit in result.orbits.saddles(1e4)[::20]:
        carried = np.einsum("pij,pkj->pki", orbit.jacobians, orbit.eigenvectors)
        alignment = (carried * np.roll(orbit.eigenvectors, -1, axis=0)).sum(axis=2) / np.linalg.norm(carried, axis=2)
        np.testing.assert_allclose(np.abs(alignment), 1, atol=1e-4)


def test_an_orbit_has_one_period_index_and_name_on_any_section(pmap, result):
    other = sx.PoincareMap(pmap.system, pmap.jacobi, sx.Plane("x", 1 - pmap.system.mu, 1))
    found, expected = sx.find_orbits(other, (0.05, 0.4, -0.3, 0.3), 1, effort=0.003)["DRO"], result.orbits["DRO"]
    assert (found.period, found.planar_index) == pytest.approx((expected.period, expected.planar_index), abs=1e-8)


def test_regions_and_resonances_follow_the_path(result):
    assert result.orbits["L1-lyapunov"].regions == ("interior", "secondary")
    assert result.orbits["L2-lyapunov"].regions == ("secondary", "exterior")
    assert result.orbits["resonant-2-1"].resonance == (2, 1)
    lagrange = result.pmap.system.lagrange_points
    for orbit in list(result.orbits)[:200:5]:
        for name, place in zip(("L3", "L4", "L5"), lagrange[2:], strict=True):
            nearest = np.linalg.norm(orbit.path().states[:, :3] - place, axis=1).min()
            assert abs(nearest - 0.2) < 0.03 or (name in orbit.regions) == (nearest < 0.2)


def test_lookups_and_refinements_that_fail_say_why(pmap, result):
    assert result.orbits["dro-P3"] is result.orbits[result.orbits["DRO-p3"].id]
    for key, cause in (("L1-liapunov", "did you mean 'L1-lyapunov'"), (10**6, "ids run from 0")):
        with pytest.raises(sx.InputError, match=cause):
            result.orbits[key]
    with pytest.raises(sx.InputError, match="allowed"):
        sx.refine_orbit(pmap, (0.5, 9))
    with pytest.raises(sx.ConvergenceError):
        sx.refine_orbit(pmap, (3.0, 2.5))


def test_an_orbit_with_a_node_deep_in_the_earths_well_is_listed():
    pmap = sx.PoincareMap(sx.System.named("sun-earth"), 3.0008459638741445)
    orbit = sx.refine_orbit(pmap, (1.0001674516863681, 0), 2)
    assert (orbit.period, orbit.planar_index) == (pytest.approx(4.8360074086, abs=1e-9), pytest.approx(-193.3288))
    assert orbit.altitudes_km[1] == pytest.approx(19_129, abs=1)
    assert judge.worst_gap(pmap.system.mu, orbit.trajectory.nodes) < 1e-8
    assert orbit.warnings == () and orbit.trajectory.verified


def test_every_sun_earth_dpo_that_clears_the_earth_opens_on_its_map(family):
    members = [member for member in family("DPO", "sun-earth").members() if member.altitudes_km.min() > 0]
    assert len(members) > 10
    for member in members:
        _, orbit = map_of(member, sx.Study(system=member.system, jacobi=3))
        assert orbit.planar_index == pytest.approx(member.planar_index, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("last_digits", [-30, -15, 15, 30])
def test_a_leg_with_a_close_pass_at_half_its_time_is_checked_away_from_that_pass(last_digits):
    """A Sun-Earth DPO that crosses the axis 18,000 km from the Earth's centre, and 22,000 km half a period later."""
    pmap = sx.PoincareMap(sx.System.named("sun-earth"), 2.99956707598659)
    x, vx = 1.000117000658118 + last_digits * np.spacing(1.0), -last_digits * 2.5e-14  # along its stable direction
    state = pmap.states([x, vx])
    nodes = np.array([[0, *state], [pmap.iterate([[x, vx]], 1, EXACT).times[0, 0], *state]])
    nodes = with_extra_nodes(pmap.system, with_speeds_matched(pmap.system, nodes[None])[0])
    assert sx.Trajectory(sx.CR3BP(pmap.system), nodes).verified
    assert judge.worst_gap(pmap.system.mu, nodes) < 1e-8


@pytest.mark.parametrize("system", ["sun-earth", "saturn-enceladus"])
def test_the_smallest_lyapunov_orbits_open_with_their_own_index_or_are_called_too_small(family, system):
    refusals = []
    for member in list(family("L1-lyapunov", system).members())[:8]:
        try:
            _, orbit = map_of(member, sx.Study(system=member.system, jacobi=3))
            assert orbit.planar_index == pytest.approx(member.planar_index, rel=1e-3)
        except sx.ConvergenceError as error:
            refusals.append(str(error))
    assert len(refusals) <= 2 and all("km across, and a map loses it" in refusal for refusal in refusals)


def test_an_orbit_through_a_body_is_listed_with_a_warning_and_is_a_trajectory(result):
    assert all(bool(orbit.warnings) == orbit.impacts for orbit in result.orbits)
    deepest = min(result.orbits, key=lambda orbit: orbit.least_distance[1])
    assert "under the surface of the Moon" in deepest.warnings[0]
    assert "from the centre of the Moon" in deepest.warnings[1]
    orbit = result.orbits["DRO-p3"]
    assert orbit.trajectory.verified and orbit.trajectory.period == orbit.period
    assert orbit.trajectory.planar_index == pytest.approx(orbit.planar_index, abs=1e-7)
    np.testing.assert_allclose(orbit.trajectory.altitudes_km, orbit.altitudes_km, atol=0.01)
