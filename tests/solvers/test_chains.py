"""Chains whose stays must be timed: to their bounds, to dates, and round a torus. And floors beside an orbit."""

from dataclasses import replace

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.trajectories.ends.states import DatedState


@pytest.fixture(scope="module")
def real_arrival(to_the_nrho):
    return sx.into_ephemeris(to_the_nrho[0], "2031-03-04").after


def test_a_flyby_rises_to_a_floor_that_the_orbit_itself_is_under(to_the_nrho):
    done = sx.correct(to_the_nrho[0], min_altitude_km={"Moon": 2000})
    system = done.after.system
    assert done.after.audit.passed
    assert "replace that of 200 km above Earth" in done.notes[-1]
    states = np.vstack(
        [
            judge.states_at(system.mu, start[1:], np.linspace(0, end[0] - start[0], 3000))
            for start, end in zip(*done.after.trajectory.segments, strict=True)
        ]
    )
    assert system.distances(states)[:, 1].min() * system.length_km - system.radii_km[1] == pytest.approx(2000, abs=1)


@pytest.mark.parametrize(("narrow", "wide"), [((1.7, 1.8), (1, 1.8)), ((8, 9), (7, 9))])
def test_wider_bounds_on_a_stay_cost_no_more(sortie_legs, narrow, wide):
    up, down = sortie_legs[:2]
    first, second = (sx.correct(up.itinerary.with_stay(stay_days=days).appended(down)).after for days in (narrow, wide))
    assert first.audit.passed and second.audit.passed
    assert second.delta_v_mps < first.delta_v_mps + 2


def test_a_design_in_the_ephemeris_takes_a_transfer_of_the_cr3bp(real_arrival, sortie_legs):
    down = sortie_legs[1]
    done = sx.correct(real_arrival.with_stay(revolutions=2).appended(down)).after
    assert done.audit.passed and done.model == real_arrival.model
    assert done.delta_v_mps == pytest.approx(real_arrival.delta_v_mps + down.delta_v_mps, abs=40)


def test_a_transfer_of_a_later_date_stays_near_that_date(real_arrival, sortie_legs, nrho):
    down = sx.into_ephemeris(sortie_legs[1], "2031-04-01").after
    done = sx.correct(real_arrival.appended(down)).after
    assert done.audit.passed
    assert done.stops[1].leave * done.system.time_days == pytest.approx(28, abs=0.6 * nrho.period_days)


def test_a_wait_fills_the_time_between_two_dated_stops(real_arrival, sortie_legs):
    down = sortie_legs[1]
    real = sx.correct(real_arrival.with_stay(revolutions=4).appended(down)).after
    first, last = (DatedState.of(real.model, node[0], node[1:]) for node in real.trajectory.nodes[[0, -1]])
    ways = real.without(1).with_intent(departure=first, arrival=last)
    done = sx.correct(ways).after
    assert done.audit.passed
    assert done.legs[1].days == pytest.approx(real.legs[1].days, abs=0.3)


def test_a_stay_keeps_to_an_unstable_torus(halos, runner):
    torus = sx.compute_tori(halos[0], count=2, up_to_km=4000)[-1]
    system, low = torus.system, sx.CircularOrbit("Moon", 2000)
    there, back = (sx.find_transfers(system, *ends, 6, runner, effort=0.01)[0] for ends in ((low, torus), (torus, low)))
    done = sx.correct(there.itinerary.with_stay(revolutions=4).appended(back)).after
    stay = done.trajectories[1]
    assert done.audit.passed and stay.days > 3 * torus.period_days
    assert judge.worst_gap(system.mu, stay.nodes) < 1e-8
    assert system.jacobi(stay.states) == pytest.approx(torus.jacobi, abs=1e-8)
    assert sx.OnTorus(torus).nearest(stay.states)[0] == pytest.approx(stay.states, abs=1e-6)


def test_a_second_spacecraft_is_refused_and_a_first_is_kept(sortie_legs):
    up, down = (transfer.itinerary for transfer in sortie_legs[:2])
    lander = replace(down, spacecraft=sx.Spacecraft(1000, 320))
    with pytest.raises(sx.InputError, match="a spacecraft of its own"):
        up.appended(lander)
    assert sx.Itinerary("Landing").appended(lander).spacecraft == lander.spacecraft


def test_station_keeping_takes_the_stay_between_two_transfers(sortie_legs, nrho):
    up, down = sortie_legs[:2]
    design = sx.correct(up.itinerary.with_stay(revolutions=12).appended(down)).after
    assert 0 < sx.station_keeping(design, years=0.1, samples=5).mean_mps_per_year < 2
