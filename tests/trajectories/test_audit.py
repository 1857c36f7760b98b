"""Designs that are spoilt, one way at a time. The audit must catch each, and name it."""

import json
from dataclasses import replace

import numpy as np
import pytest

import separatrix as sx
from separatrix.trajectories.coasting import coast
from separatrix.trajectories.ends.oriented import OrientedOrbit
from separatrix.trajectories.ends.states import DatedState
from separatrix_app.cli.main import run


def with_leg(design, index, **changes):
    return design.with_leg(index, replace(design.legs[index], **changes))


def asking(design, index, **changes):
    return design.with_leg(index, design.legs[index].with_intent(**changes))


def nudged(design, index, node, column, change):
    nodes = design.legs[index].nodes.copy()
    nodes[node, column] += change
    return with_leg(design, index, nodes=nodes)


def kicked_during_its_stay(design):
    return sx.add_manoeuvre(design, design.legs[0].days + 3.0, (0, 0.5, 0), hold_ends=False)


# The legs of the sortie: up, NRHO, down, low orbit, up again, NRHO, home.
SPOILT = {
    "a stay is gone": (lambda d: d.without(1), "legs 1 and 2 are"),
    "a node is a metre off": (lambda d: nudged(d, 0, 2, 1, 1e-8), "it jumps by"),
    "another parking orbit": (lambda d: d.with_intent(departure=sx.CircularOrbit("Earth", 200.1)), "200 km by 200 km"),
    "another plane": (lambda d: d.with_intent(departure=sx.CircularOrbit("Earth", 200, 89)), "it is inclined"),
    "an ellipse": (lambda d: d.with_intent(departure=sx.EllipticOrbit("Earth", 200, 201)), "Does not start on 200 ×"),
    "a steeper entry": (lambda d: d.with_intent(arrival=sx.Entry("Earth", 120, -6.01)), "120 km up, at -6.000°"),
    "a higher entry": (lambda d: d.with_intent(arrival=sx.Entry("Earth", 120.1, -6)), "Does not end on entry"),
    "another state": (
        lambda d: d.with_intent(arrival=sx.FixedState(d.trajectory.states[-1] + [1e-6, 0, 0, 0, 0, 0])),
        "it is 0.39 km and 0 m/s from it",
    ),
    "a burn in a stay": (kicked_during_its_stay, "Burns during its stay at L2-halo-south: 0.5 m/s"),
    "a stay that leaves": (kicked_during_its_stay, "Does not stay on L2-halo-south"),
    "another low orbit": (
        lambda d: with_leg(d, 3, stay=sx.Stop(sx.CircularOrbit("Moon", 101, 90))),
        "Does not reach its stop at 101 km above Moon, inclined 90° to the plane of the primaries",
    ),
    "a short stay": (lambda d: with_leg(d, 1, stay=sx.Stop(d.legs[1].origin, (30, 40))), "should stay at least 30.00"),
    "a long stay": (lambda d: with_leg(d, 1, stay=sx.Stop(d.legs[1].origin, (None, 4))), "should stay at most 4.00"),
    "revolutions lost": (lambda d: with_leg(d, 1, planned_days=d.legs[1].days + 6.5), "should stay at least"),
    "dates with no ephemeris": (
        lambda d: with_leg(d, 1, stay=sx.Stop(d.legs[1].origin, dates=("2030-01-01", None))),
        "has dates, and the CR3BP has none",
    ),
    "a slow leg": (
        lambda d: asking(d, 2, constraints=[sx.Constraint("leg_days", (None, 0.4), "end")]),
        "leg_days ≤ 0.4",
    ),
    "a slow whole": (lambda d: d.with_constraints(sx.Constraint("days", (None, 20), "end")), "days ≤ 20 at the end"),
    "a point": (lambda d: d.with_constraints(sx.Constraint("z_km", (1e6, None), 2.0)), "z_km ≥ 1,000,000 at day 2.00"),
    "a perilune": (
        lambda d: asking(d, 1, constraints=[sx.Constraint("altitude_km", (2000, None), "periapsis 1", "Moon")]),
        "it is 1,19",
    ),
    "no such perilune": (
        lambda d: asking(d, 1, constraints=[sx.Constraint("altitude_km", (100, None), "periapsis 9", "Moon")]),
        "its leg has no such point",
    ),
    "a floor": (lambda d: asking(d, 0, min_altitude_km={"Moon": 1000}), "under its floor of 1,000 km"),
    "a floor between two nodes": (
        lambda d: asking(d, 0, min_altitude_km={"Moon": d.legs[0].trajectory.altitudes_km[1] + 0.1}),
        "under its floor of",
    ),
    "a burn that is not allowed": (lambda d: asking(d, 0, manoeuvres=("start", "end")), "Burns where none is allowed"),
    "a largest burn": (lambda d: asking(d, 2, max_burn_mps=500), "no burn may be over 500.0 m/s"),
    "a budget": (lambda d: asking(d, 2, max_delta_v_mps=600), "over its budget of 600.0 m/s"),
    "not closed": (lambda d: d.with_intent(closed=True), "Does not close"),
    "too little propellant": (
        lambda d: replace(d, spacecraft=sx.Spacecraft(1000, 320, None, 500)),
        "carries 500.00 kg",
    ),
    "a weak engine": (lambda d: replace(d, spacecraft=sx.Spacecraft(1000, 320, 0.5)), "overlap"),
}


def test_a_corrected_design_passes(sortie):
    audit = sx.audit(sortie)
    assert audit.passed and audit.misses == () and sortie.warnings == ()
    assert sx.audit(replace(sortie, spacecraft=sx.Spacecraft(1000, 450, 20_000, 200))).passed


@pytest.mark.parametrize("how", SPOILT)
def test_each_kind_of_miss_is_caught(sortie, how):
    spoil, words = SPOILT[how]
    spoilt = spoil(sortie)
    audit = sx.audit(spoilt)
    assert not audit.passed
    assert [miss for miss in audit.misses if words in miss], audit.misses
    assert set(audit.misses) <= set(spoilt.warnings)


def test_a_miss_is_laid_on_its_own_leg(sortie):
    audit = sx.audit(asking(sortie, 4, max_delta_v_mps=1))
    assert [bool(misses) for misses in audit.legs] == [index == 4 for index in range(7)]


def test_a_pass_under_a_surface_fails(jpl):
    (miss,) = sx.audit(coast(sx.CR3BP(jpl), np.array([1.02, 0, 0, 0, 0.05, 0]), 0.2, "fall")).misses
    assert "under the surface of the Moon" in miss


def test_a_parking_orbit_that_sinks_misses_its_floor_and_then_its_stop(jpl):
    ellipse = sx.EllipticOrbit("Moon", 1000, 15000, 70)
    model = sx.CR3BP(jpl)
    states = ellipse.states(model, np.zeros(40), np.random.default_rng(0))
    paths = [coast(model, state, 5.0, "parked") for state in states]
    lowest_km = np.array([path.altitudes_km[1] for path in paths])

    def misses(wanted_km, floor_km):
        path = paths[np.abs(lowest_km - wanted_km).argmin()]
        stay = replace(sx.Leg.of(path), stay=sx.Stop(ellipse)).with_intent(min_altitude_km={"Moon": floor_km})
        return " ".join(sx.audit(stay).misses)

    assert "under its floor of 950 km" in misses(750, 950)
    assert misses(750, 500) == ""
    assert "Does not stay on 1,000 × 15,000 km" in misses(250, None)


def test_the_next_orbit_of_the_family_is_not_the_orbit(to_the_nrho, family):
    beside = sx.OnOrbit(family("L2-halo-south").at(period_days=6.563)[0])
    (miss,) = sx.audit(to_the_nrho[0].itinerary.with_intent(arrival=beside)).misses
    assert miss.startswith("Does not end on L2-halo-south: it is")


def test_an_end_beside_an_orbit_passes_only_on_its_stable_manifold(ascent, halos):
    assert sx.audit(ascent).passed
    leaving = sx.grow_tube(halos[0], "unstable", 4, 10).trajectory(0).nodes[0]
    before = coast(sx.CR3BP(halos[0].system), leaving[1:], -0.1, "to the wrong side")
    assert not sx.audit(sx.Itinerary.of(before, sx.Intent(arrival=sx.OnOrbit(halos[0])))).passed


def test_one_state_of_the_cr3bps_orbit_is_no_arrival_in_the_ephemeris(nrho):
    model = sx.Ephemeris(nrho.system, "2030-01-01")
    state = sx.OnOrbit(nrho).first_state(model)
    design = sx.Itinerary.of(coast(model, state, -0.2, "arriving"), sx.Intent(arrival=sx.OnOrbit(nrho)))
    (miss,) = sx.audit(design).misses
    assert "coasting on, it leaves that orbit after" in miss


def test_dates_are_checked_in_the_ephemeris_and_their_span_without_one(jpl):
    model = sx.Ephemeris(jpl, "2030-01-01")
    path = coast(model, np.array([1.17, 0.09, 0, 0.13, -0.47, 0]), 0.5, "coast")
    first, last = (DatedState.of(model, node[0], node[1:]) for node in path.nodes[[0, -1]])
    assert sx.audit(sx.Itinerary.of(path, sx.Intent(first, last))).passed
    late = DatedState(last.state, last.epoch_s + 5, jpl, last.real)
    (miss,) = sx.audit(sx.Itinerary.of(path, sx.Intent(first, late))).misses
    assert "it is there on 2030-01-03" in miss

    simple = coast(sx.CR3BP(jpl), np.array(first.state), 0.49, "coast")
    (miss,) = sx.audit(sx.Itinerary.of(simple, sx.Intent(first, DatedState(simple.states[-1], last.epoch_s)))).misses
    assert miss.startswith("Takes 2.1720 days") and miss.endswith("which are 2.2163 days apart.")


@pytest.mark.parametrize("dates", [("2030-01-02", None), (None, "2030-01-05")])
def test_a_stay_outside_its_dates_fails(nrho, dates):
    design = sx.real_orbit(nrho, "2030-01-01", 6)
    assert sx.audit(with_leg(design, 0, stay=sx.Stop(sx.OnOrbit(nrho), dates=("2029-12-31", "2030-01-08")))).passed
    (miss,) = sx.audit(with_leg(design, 0, stay=sx.Stop(sx.OnOrbit(nrho), dates=dates))).misses
    assert miss.startswith("Arrives at" if dates[0] else "Leaves")


@pytest.mark.parametrize("angle", ["inclination_deg", "raan_deg", "argp_deg", "anomaly_deg"])
def test_each_angle_of_an_orbit_is_measured(jpl, angle):
    model = sx.Ephemeris(jpl, "2027-03-01")
    wanted = OrientedOrbit("Earth", 24400, 0.7, 6, 10, 178, 20, model.epoch_s)
    path = coast(model, wanted.first_state(model), 0.01, "GTO")
    assert sx.audit(sx.Itinerary.of(path, sx.Intent(wanted))).passed
    turned = replace(wanted, **{angle: getattr(wanted, angle) + 0.01})
    (miss,) = sx.audit(sx.Itinerary.of(path, sx.Intent(turned))).misses
    assert miss.endswith(f"is {getattr(wanted, angle):.3f}°.")


def test_an_ellipse_about_the_earth_is_not_met_in_the_moons_well(jpl):
    model = sx.CR3BP(jpl)
    state = np.array([1 - jpl.mu - 0.01, 0, 0, 0, -0.8, 0])
    x, _, _, _, speed, _ = model.about(np.zeros(1), state[None], 0)[0]
    periapsis_km = x / (2 * (1 - jpl.mu) / (x * speed**2) - 1) * jpl.length_km
    ellipse = sx.EllipticOrbit("Earth", periapsis_km - jpl.radii_km[0], x * jpl.length_km - jpl.radii_km[0])
    (miss,) = sx.audit(sx.Itinerary.of(coast(model, state, 0.001, ""), sx.Intent(ellipse))).misses
    assert "where elements about Earth mean nothing" in miss


@pytest.fixture(scope="module")
def failing(to_the_nrho):
    return to_the_nrho[0].itinerary.with_intent(departure=sx.CircularOrbit("Earth", 300))


@pytest.mark.parametrize("ending", [".json", ".csv", ".oem", ".e", ".bsp", ".script"])
def test_every_export_and_its_command_say_that_a_design_fails(failing, to_the_nrho, ending, tmp_path, capsys):
    project = tmp_path / "p.sepx"
    sx.save_project(project, sx.Project((), (failing, replace(to_the_nrho[0].itinerary, name="sound"))))
    for number, code in (("1", 1), ("2", 0)):
        path = tmp_path / f"{number}{ending}"
        assert run(["export", str(project), "--itinerary", number, "--epoch", "2030-01-01", "-o", str(path)]) == code
        assert (b"Does not start on 300 km above Earth" in path.read_bytes()) == bool(code)
        assert ("Does not start on 300 km above Earth" in capsys.readouterr().err) == bool(code)
    if ending == ".json":
        assert json.loads((tmp_path / "1.json").read_text())["audit"] == {
            "passed": False,
            "misses": [*failing.warnings],
        }


def test_the_report_says_that_a_design_fails(failing, tmp_path):
    sx.save_project(tmp_path / "p.sepx", sx.Project((), (failing,)))
    assert run(["report", str(tmp_path / "p.sepx"), "-o", str(tmp_path / "r.html")]) == 1
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "The audit failed" in page and "Does not start on 300 km above Earth" in page
    assert "verified" not in page and "passed" not in page
