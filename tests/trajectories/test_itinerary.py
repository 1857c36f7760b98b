import csv
import io
import json

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.formats.exports.tables import itinerary_csv, itinerary_json


def flown(itinerary):
    (arc,) = json.loads(itinerary_json(itinerary))["arcs"]
    return arc


def test_orbit_legs_are_turned_to_meet_their_neighbours(transfer):
    assert [leg.days for leg in transfer.legs[::2]] == pytest.approx([23.0987, 2 * 30.2287], abs=1e-3)
    assert all(0 < gap.distance_km < 15_000 for gap in transfer.gaps)
    assert not transfer.continuous


def test_correction_gives_one_true_trajectory_with_its_ends_kept(transfer):
    correction = sx.correct(transfer)
    arc, after = flown(correction.after), correction.after
    assert judge.worst_gap(after.system.mu, arc["nodes"]) < 1e-8
    np.testing.assert_allclose(
        np.array(arc["nodes"])[[0, -1], 1:], [transfer.legs[0].flown[0, 1:], transfer.legs[-1].flown[-1, 1:]], atol=1e-9
    )
    assert after.delta_v_mps < 0.5 * sum(gap.speed_mps for gap in transfer.gaps)
    assert 0 < max(correction.shifts_km) < 40_000
    assert sx.correct(after).after.delta_v_mps == pytest.approx(after.delta_v_mps, rel=0.05)


def test_correction_finds_the_hohmann_transfer():
    system, inner, outer = sx.System(1e-12, 1e5, 1e5), 0.3, 0.36
    system_time = np.pi * ((inner + outer) / 2) ** 1.5

    def coast(radius, speed, angle, duration):
        turn = np.exp(1j * angle)
        position, velocity = radius * turn, 1j * (speed - radius) * turn
        path = sx.trace(system, [position.real, position.imag, 0, velocity.real, velocity.imag, 0], duration)
        return sx.Leg(system, "coast", np.column_stack([path.times, path.states])[[0, -1]], 0.0, duration)

    low, high = (np.sqrt(2 / r - 2 / (inner + outer)) for r in (inner, outer))
    first = coast(inner, inner**-0.5, -0.2 * (inner**-1.5 - 1), 0.2)
    rough = sx.Itinerary(
        "",
        (first, coast(inner, 1.005 * low, 0, 0.97 * system_time), coast(outer, outer**-0.5, np.pi - system_time, 0.2)),
    )
    expected = (low - inner**-0.5 + outer**-0.5 - high) * system.speed_mps
    assert sx.correct(rough).after.delta_v_mps == pytest.approx(expected, rel=2e-3)


def test_a_reroute_keeps_its_manoeuvre(manifolds):
    arc = next(
        arc
        for arc in sx.reroutes([manifolds["L1-lyapunov", "stable"]], (0.8455137, -0.1859837), 20, effort=5)
        if not arc.impacts
    )
    itinerary = sx.Itinerary("").appended(sx.Leg.on_arc(arc))
    assert itinerary.manoeuvres_mps == pytest.approx([arc.delta_v_mps])
    corrected = sx.correct(itinerary.appended(sx.Leg.on_orbit(arc.destination))).after
    assert judge.worst_gap(arc.system.mu, flown(corrected)["nodes"]) < 1e-8
    assert 0 < corrected.delta_v_mps < 1.1 * arc.delta_v_mps


def test_edits_make_new_itineraries(transfer):
    first, arc, last = transfer.legs
    assert transfer.moved(0, 2).legs == (arc, last, first)
    assert transfer.without(1).legs == (first, last)
    longer = arc.trimmed(arc.start - 3, arc.stop)
    assert transfer.with_leg(1, longer).days == pytest.approx(transfer.days + 3 * arc.system.time_days)
    assert judge.worst_gap(arc.system.mu, longer.flown) < 1e-8
    with pytest.raises(sx.InputError, match="start before it stops"):
        arc.trimmed(2, 1)
    with pytest.raises(sx.InputError, match="one system"):
        transfer.appended(sx.Leg(sx.System.named("sun-mars"), "", arc.nodes, 0, 1))


def test_csv_holds_the_path_and_keeps_a_label_as_text(transfer):
    leg = transfer.legs[1]
    named = transfer.with_leg(1, sx.Leg(leg.system, '=cmd("x"), y', leg.nodes, leg.start, leg.stop))
    rows = list(csv.DictReader(io.StringIO(itinerary_csv(named))))
    assert {row["label"] for row in rows if row["leg"] == "2"} == {'\'=cmd("x"), y'}
    assert float(rows[-1]["t_days"]) == pytest.approx(transfer.days)
    states = [[float(row[key]) for key in ("x", "y", "z", "vx", "vy", "vz")] for row in rows]
    np.testing.assert_allclose(transfer.system.jacobi(states), 2.96, atol=1e-8)
