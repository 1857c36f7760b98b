"""The reference costs are of transfers that a scalar script found with heyoka, unless a paper is named."""

import pickle
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure

import judge
import separatrix as sx
from separatrix.trajectories.coasting import coast
from separatrix.transfers.impulsive.request import default_floors
from separatrix_app.cli.main import run

LEO = "earth altitude_km=200"


def seen_from(system, state, body):
    """The altitude in km, the speed over the circular speed, and the inclination in degrees."""
    place = state[:3] - [system.centres[body], 0, 0]
    velocity = state[3:] + np.cross([0, 0, 1], place)
    distance, spin = np.linalg.norm(place), np.cross(place, velocity)
    circular = np.sqrt(system.masses[body] / distance)
    altitude_km = distance * system.length_km - system.radii_km[body]
    return altitude_km, np.linalg.norm(velocity) / circular, np.degrees(np.arccos(spin[2] / np.linalg.norm(spin)))


def test_the_nrho_is_reached_by_a_powered_flyby_for_no_more_than_the_reference(to_the_nrho):
    best = to_the_nrho[0]
    assert 3500 < best.delta_v_mps <= 3534.1
    assert best.kind == "powered flyby"
    assert "direct" in to_the_nrho.kinds


def test_every_transfer_is_true_whole_and_within_its_bounds(to_the_nrho, nrho, jpl):
    assert len(to_the_nrho) >= 4
    for transfer in to_the_nrho:
        assert judge.worst_gap(jpl.mu, transfer.nodes) < 1e-8
        assert seen_from(jpl, transfer.states[0], 0)[:2] == pytest.approx((200, 1), rel=1e-7)
        phase = transfer.arrival.nearest(transfer.states[-1:])[0, 0]
        assert judge.fly(jpl.mu, nrho.nodes[0, 1:], phase) == pytest.approx(transfer.states[-1], abs=1e-7)
        assert transfer.days <= 6
        assert len(transfer.manoeuvres) <= 4
        assert transfer.altitudes_km[1] >= 100 - 1e-4
        assert transfer.warnings == ()


def test_the_front_trades_time_for_delta_v_and_beats_the_rest(to_the_nrho):
    front = to_the_nrho.front
    assert len(front) >= 3
    assert all(a.days < b.days and a.delta_v_mps > b.delta_v_mps for a, b in pairwise(front))
    for other in to_the_nrho:
        assert any(own.days <= other.days + 1e-5 and own.delta_v_mps <= other.delta_v_mps + 0.5 for own in front)
    assert [each.delta_v_mps for each in to_the_nrho] == sorted(each.delta_v_mps for each in to_the_nrho)


def test_a_transfer_keeps_its_ends_in_the_ephemeris(to_the_nrho, jpl):
    real = sx.into_ephemeris(to_the_nrho[0], "2030-01-01").after
    assert real.trajectory.verified
    assert real.trajectory.altitudes_km == pytest.approx((200, 100), abs=0.5)
    assert real.days <= 6 + 1e-6
    assert real.delta_v_mps == pytest.approx(to_the_nrho[0].delta_v_mps, abs=50)


def test_transfers_are_saved_with_a_project(to_the_nrho, tmp_path):
    sx.save_project(tmp_path / "a.sepx", sx.Project().with_result("transfers", to_the_nrho))
    again = sx.open_project(tmp_path / "a.sepx").results["transfers"]
    assert [(each.kind, each.intent) for each in again] == [(each.kind, each.intent) for each in to_the_nrho]
    assert np.array_equal(again[0].nodes, to_the_nrho[0].nodes)


class Posting(ThreadPoolExecutor):
    """Copies the work and its result, as a cluster does."""

    def submit(self, function, *arguments):
        letter = pickle.dumps((function, arguments))

        def work():
            function, arguments = pickle.loads(letter)
            return pickle.loads(pickle.dumps(function(*arguments)))

        return super().submit(work)


def test_the_front_is_plotted(to_the_nrho):
    ax = to_the_nrho.plot(Figure().add_subplot())
    assert list(ax.lines[0].get_ydata()) == [each.delta_v_mps for each in to_the_nrho.front]


def test_a_search_streams_and_repeats_on_any_workers(jpl):
    """Da Silva Fernandes and Marinho (2012, Table 8) give 3,863.4 m/s in 4.571 days."""
    ends = "earth altitude_km=463", "moon altitude_km=200"
    streamed = []
    alone = sx.find_transfers(jpl, *ends, 4.7, effort=0.02, max_manoeuvres=2, report=streamed.append)
    with Posting(3) as pool:
        together = sx.find_transfers(jpl, *ends, 4.7, sx.Runner(pool), effort=0.02, max_manoeuvres=2)
    assert alone[0].delta_v_mps == pytest.approx(3863.4, abs=1)
    assert streamed[-1].transfers == alone.transfers
    assert [each.nodes.tobytes() for each in alone] == [each.nodes.tobytes() for each in together]


def test_an_inclination_holds(nrho, jpl):
    best = sx.find_transfers(jpl, nrho, "moon altitude_km=100 inclination_deg=90", 0.5, effort=0.02)[0]
    assert best.delta_v_mps == pytest.approx(691.5, abs=0.5)
    assert seen_from(jpl, best.states[-1], 1) == pytest.approx((100, 1, 90), rel=1e-7)


def test_the_sun_makes_the_nrho_almost_free_and_the_real_sun_does_too(nrho, jpl, runner):
    best = sx.find_transfers(sx.Bicircular(jpl), LEO, nrho, 130, runner, effort=0.04)[0]
    assert best.delta_v_mps < 3197.5 + 25
    assert best.kind.startswith("by way of the Sun")
    for start, end in zip(*best.segments, strict=True):
        assert judge.with_the_sun(best.model, start, end[0])[0] == pytest.approx(end[1:], abs=1e-7)
    real = sx.into_ephemeris(best, "2030-01-01").after
    assert real.trajectory.altitudes_km[0] == pytest.approx(200, abs=0.5)
    assert real.delta_v_mps == pytest.approx(best.delta_v_mps, abs=50)


def test_a_free_return_needs_one_manoeuvre(jpl):
    entry = "earth altitude_km=120 angle_deg=-6"
    best = sx.find_transfers(jpl, LEO, entry, 8, max_manoeuvres=1, flyby_km=150, effort=0.04)[0]
    assert best.manoeuvres_mps == [pytest.approx(3150, abs=25)]
    assert best.altitudes_km[1] <= 150 + 1e-4
    place, velocity = np.split(best.states[-1] + [jpl.mu, 0, 0, 0, 0, 0], 2)
    velocity = velocity + np.cross([0, 0, 1], place)
    assert np.degrees(np.arcsin(place @ velocity / np.linalg.norm(place) / np.linalg.norm(velocity))) == pytest.approx(
        -6
    )


def test_an_ellipse_is_circularised_at_its_apoapsis_as_in_the_two_body_problem(jpl):
    ends = "earth periapsis_km=250 apoapsis_km=35786", "earth altitude_km=35786"
    best = sx.find_transfers(jpl, *ends, 0.3, effort=0.02)[0]
    low, high = jpl.radii_km[0] + np.array([250, 35786])
    circular_mps = np.sqrt((1 - jpl.mu) * jpl.length_km / high) * jpl.speed_mps
    assert best.delta_v_mps == pytest.approx(circular_mps * (1 - np.sqrt(2 * low / (low + high))), abs=1)


def test_a_search_that_finds_none_names_the_bound_to_loosen(jpl):
    found = sx.find_transfers(jpl, LEO, "moon altitude_km=100", 5, max_delta_v_mps=3000, effort=0.02)
    assert len(found) == 0
    assert found.advice.startswith("Allow more delta-v: there is one of 3,94")


def test_a_search_can_be_cancelled(jpl):
    cancel = threading.Event()
    with pytest.raises(sx.Cancelled):
        sx.find_transfers(
            jpl, LEO, "moon altitude_km=100", 5, sx.Runner(progress=lambda *_: cancel.set(), cancel=cancel)
        )


def test_reroutes_reach_the_families_that_the_budget_allows(family, halos):
    moment = halos[0].trajectory.moment(2.0)
    families = [family(name) for name in ("L1-halo-north", "L1-lyapunov", "L4-short")]
    found = sx.find_reroutes(moment.model, moment, 60, 15, families=families)
    assert next(iter(found.destinations)).orbit.label.startswith("L1-halo-north")
    assert not any("L4" in str(end) for end in found.destinations)
    for reroute in found:
        assert reroute.delta_v_mps <= 60
        assert reroute.states[0] == pytest.approx(moment.state, abs=1e-10)
        assert judge.worst_gap(reroute.system.mu, reroute.nodes) < 1e-8


@pytest.mark.parametrize(
    ("arrival", "options", "message"),
    [
        (LEO, {}, "ask for a flyby"),
        ("moon altitude_km=90000", {}, "is no orbit of that body"),
        ("state 0.9879 0 0 0 0 0", {}, "under the surface of Moon"),
        ("moon altitude_km=100", {"max_manoeuvres": 31}, "max_manoeuvres must be a whole number from 1 to 30"),
        ("moon altitude_km=100", {"flyby_km": 50, "min_altitude_km": 100}, "above the floor"),
    ],
)
def test_a_bad_request_names_its_fault(jpl, arrival, options, message):
    with pytest.raises(sx.InputError, match=message):
        sx.find_transfers(jpl, LEO, arrival, 5, **options)


@pytest.mark.parametrize("side", [0, -1], ids=["leaving", "meeting"])
def test_a_real_spacecraft_keeps_its_state_and_its_date_in_the_ephemeris(side, jpl, nrho, runner, tmp_path):
    real = sx.Ephemeris(jpl, "2030-01-01")
    spacecraft = coast(real, np.array([1.17, 0.09, 0, 0.13, -0.47, 0]), 1.0, "coast")
    moment = spacecraft.moment(2.0)
    assert abs(real.speed_scales(np.array([moment.time]))[0] - 1) > 0.005  # so the CR3BP's state is not the real one
    ends = (moment, nrho) if side == 0 else (nrho, moment)
    transfer = sx.find_transfers(sx.CR3BP(jpl), *ends, 5, runner, effort=0.02)[0]
    after = sx.into_ephemeris(transfer, "2030-01-05").after
    node = after.trajectory.nodes[side]
    assert after.model.epoch_s + node[0] * jpl.time_s == pytest.approx(moment.epoch_s, abs=0.01)
    assert node[1:] == pytest.approx(moment.state, abs=1e-7)
    assert not after.warnings

    sx.save_project(tmp_path / "p.sepx", sx.Project((), (after,)))
    assert sx.open_project(tmp_path / "p.sepx").itineraries[0].warnings == ()
    with pytest.raises(sx.InputError, match=r"the state of 2030-01-03.* cannot be near 2031"):
        sx.into_ephemeris(transfer, "2031-01-01")
    assert "on the state of 2030-01-03" in sx.correct(transfer, model=real.on("2030-03-01")).warnings[0]


def test_the_default_floor_and_the_figures_shown_scale_down_to_an_asteroid(capsys):
    system = "masses_kg=5.3e11,4.3e9 distance_km=1.19 radii_km=0.38,0.08 bodies=Didymos,Dimorphos"
    ends = ["--from", "didymos altitude_km=0.2", "--to", "dimorphos altitude_km=0.02"]
    assert run(["transfer", "--system", system, *ends, "--max-days", "0.3", "--effort", "0.02"]) == 0
    cheapest = capsys.readouterr().out.splitlines()[1].split()
    assert 0.01 < float(cheapest[1]) < 0.2
    assert default_floors(sx.CR3BP(sx.System.named(system)), (sx.FreeEnd(), sx.FreeEnd())) == (0.02188, 0.004605)


def test_a_date_with_the_sun_elsewhere_is_named_with_a_better_one(nrho):
    sunlit = sx.correct(sx.Itinerary.of_orbit(nrho), model=sx.Bicircular(nrho.system, 1.0)).after
    right = sx.into_ephemeris(sunlit, "2030-01-01")
    assert not any("Sun" in warning for warning in right.warnings)
    late = right.after.model.later(7 / nrho.system.time_days)
    assert re.search("needs it: start [678] days earlier", sx.correct(sunlit, model=late).warnings[-1])


def test_a_transfer_stands_for_its_itinerary(to_the_nrho):
    best = to_the_nrho[0]
    assert sx.correct(best).after.delta_v_mps == pytest.approx(best.delta_v_mps, abs=0.5)
    assert sx.primer_vector(best).suggested_day == sx.primer_vector(best.itinerary).suggested_day
    with pytest.raises(sx.InputError, match="an itinerary or a transfer is needed, not a Transfers"):
        sx.correct(to_the_nrho)
