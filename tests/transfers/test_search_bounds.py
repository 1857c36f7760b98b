"""The shortest flight, the largest burn and the kind; the evidence, and going on from it."""

import signal
import subprocess
import sys

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.transfers.kinds import WantedKind

LEO = "earth altitude_km=200"
LLO = "moon altitude_km=100"


def test_a_halo_is_reached_as_cheaply_as_is_known_both_ways(jpl, runner):
    """The reference, 3,473.2 m/s, is the least that several seeds of a search with no hopping found."""
    halo = sx.end_point("L1-halo-north jacobi=3.1", jpl)
    there, back = (sx.find_transfers(jpl, *ends, 15, runner, effort=0.15)[0] for ends in ((LEO, halo), (halo, LEO)))
    assert there.delta_v_mps < 3473.2
    assert back.delta_v_mps == pytest.approx(there.delta_v_mps, abs=1)
    assert judge.worst_gap(jpl.mu, there.nodes) < 1e-8


def test_between_planar_ends_it_leaves_the_plane_only_where_that_pays(jpl):
    """Two floors that overlap close the way between the bodies, and the way over them is shorter than that round."""
    ends = [0.7, -0.7, 0, 0, 0, 0], [0.7, 0.7, 0, 0, 0, 0]
    free = sx.find_transfers(jpl, *ends, 2, effort=0.04)[0]
    barred = sx.find_transfers(jpl, *ends, 2, min_altitude_km=(300_000, 150_000), effort=0.04)[0]
    assert not free.states[:, 2].any()
    assert np.abs(barred.states[:, 2]).max() > 0.25
    assert barred.altitudes_km[1] > 150_000 - 1


@pytest.mark.parametrize(("least", "most"), [(7, 9), (3, 3)])
def test_no_flight_is_shorter_than_asked_even_after_a_correction(least, most, jpl):
    found = sx.find_transfers(jpl, LEO, LLO, most, min_days=least, effort=0.02)
    assert all(least - 1e-6 <= transfer.days <= most + 1e-6 for transfer in found)
    assert sx.correct(found.front[0]).after.days >= least - 1e-6


def test_a_large_burn_is_split_over_many_revolutions_at_no_cost(jpl, runner):
    whole = sx.find_transfers(jpl, LEO, LLO, 5, runner, effort=0.01)[0]
    split = sx.find_transfers(jpl, LEO, LLO, 12, runner, max_burn_mps=230, max_manoeuvres=20, effort=0.01)[0]
    assert split.delta_v_mps < whole.delta_v_mps + 10
    assert max(split.manoeuvres_mps) <= 230
    assert len(split.crossings(sx.ApsisEvent("Earth", "apoapsis"))) > 12
    assert judge.worst_gap(jpl.mu, split.nodes) < 1e-8


def test_the_corrector_and_the_project_keep_the_largest_burn(nrho, jpl, tmp_path):
    down = sx.find_transfers(jpl, nrho, LLO, 1, max_burn_mps=400, effort=0.01)[0]
    assert max(down.manoeuvres_mps) == pytest.approx(400, abs=5)
    tighter = sx.correct(down.itinerary.with_intent(max_burn_mps=380)).after
    assert max(tighter.manoeuvres_mps) <= 380.001
    assert tighter.audit.passed
    sx.save_project(tmp_path / "a.sepx", sx.Project((), (tighter,)))
    assert sx.open_project(tmp_path / "a.sepx").itineraries[0].intent.max_burn_mps == 380
    with pytest.raises(sx.InputError, match="no burn of this leg may be over 380 m/s"):
        sx.change_manoeuvre(tighter, 0, vector_mps=(500, 0, 0))


def test_two_burns_at_one_place_are_no_way_round_the_largest_burn(nrho, jpl):
    found = sx.find_transfers(jpl, LEO, nrho, 6, max_burn_mps=2000, effort=0.03)
    for design in (*found, sx.correct(found[0]).after):
        assert np.diff([burn.day for burn in design.manoeuvres]).min() * 1440 > 2.5
    first, second = next(each for each in found if each.manoeuvres[0].day == 0).nodes[:2]
    halfway = 0.5 * (first + second)
    a_moment_on = np.r_[1e-5, sx.propagate(jpl, halfway[1:], 1e-5).states[0]]
    kicked = a_moment_on + second - halfway
    disguised = sx.Itinerary.of(sx.Trajectory(found[0].model, np.array([first, halfway, a_moment_on, kicked])))
    half_mps = disguised.manoeuvres_mps[0]
    assert "by 2 burns in quick succession" in disguised.with_intent(max_burn_mps=1.5 * half_mps).warnings[0]


def test_of_two_that_cost_the_same_the_quicker_comes_first(jpl):
    best = sx.find_transfers(jpl, "earth altitude_km=400", "earth altitude_km=120 angle_deg=-2", 0.5, effort=0.02)[0]
    assert (best.kind, best.days < 0.04) == ("direct", True)


def test_too_few_burns_for_their_size_is_named(jpl):
    found = sx.find_transfers(jpl, LEO, LLO, 8, max_burn_mps=700, effort=0.01)
    assert found.advice.startswith("Allow more manoeuvres: there is one of 3,9")


def test_a_kind_is_searched_for_even_where_another_is_cheaper(to_the_nrho, nrho, jpl):
    found = sx.find_transfers(jpl, LEO, nrho, 6, kind="No flyby", effort=0.02)
    assert not any("flyby" in kind for kind in found.kinds)
    assert to_the_nrho[0].delta_v_mps + 300 < found[0].delta_v_mps <= to_the_nrho.kinds["direct"][0].delta_v_mps + 1


def test_a_ballistic_transfer_with_no_flyby_keeps_clear_of_the_moon(nrho, jpl, runner):
    """CAPSTONE planned 20 to 60 m/s after its launch."""
    best = sx.find_transfers(sx.Bicircular(jpl), LEO, nrho, 130, runner, kind="ballistic, no flyby", effort=0.03)[0]
    on_the_way = best.path().states[best.path().times < best.stop - 3 / jpl.time_days]
    distances_km = jpl.distances(on_the_way) * jpl.length_km
    assert distances_km[:, 0].max() > 1e6
    assert distances_km[:, 1].min() > 20_000
    assert best.manoeuvres_mps[-1] < 60


@pytest.mark.parametrize(
    ("text", "having", "lacking"),
    [
        ("Ballistic with no flyby", ("ballistic",), ("flyby",)),
        ("by way of the Sun without flybys", ("ballistic",), ("flyby",)),
        ("a flyby and no  powered flyby", ("flyby",), ("powered flyby",)),
        ("", (), ()),
    ],
)
def test_a_kind_is_read_as_people_write_it(text, having, lacking):
    assert WantedKind.of(text) == WantedKind(having, lacking)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_days": 6}, "min_days is 6, and max_days is only 5"),
        ({"min_days": np.nan}, "min_days must be"),
        ({"max_burn_mps": 0}, "max_burn_mps must be"),
        ({"kind": "balistic"}, "did you mean 'ballistic'"),
        ({"kind": "direct, flyby"}, "rule each other out"),
        ({"kind": "flyby, no flyby"}, "both for and against"),
        ({"kind": "no flyby", "flyby_km": 150}, "a flyby at 150 km is asked for"),
        ({"start_from": 3}, "the results of an earlier search"),
    ],
)
def test_a_bad_bound_names_its_fault(jpl, options, message):
    with pytest.raises(sx.InputError, match=message):
        sx.find_transfers(jpl, LEO, LLO, 5, **options)


def test_the_evidence_counts_the_starts_that_came_to_the_cheapest(to_the_nrho, tmp_path):
    evidence = to_the_nrho.evidence
    near = [cost for cost in evidence.costs_mps if cost and abs(cost - to_the_nrho[0].delta_v_mps) < 3]
    assert 0 < len(near) <= evidence.times_found <= evidence.starts
    assert str(evidence).startswith(
        f"The cheapest was found by {evidence.times_found} of {evidence.starts} independent"
    )
    sx.save_project(tmp_path / "a.sepx", sx.Project().with_result("transfers", to_the_nrho))
    assert sx.open_project(tmp_path / "a.sepx").results["transfers"].evidence == evidence


def test_searching_further_adds_new_starts_and_loses_nothing(to_the_nrho, nrho, jpl):
    streamed = []
    further = sx.find_transfers(jpl, LEO, nrho, 6, effort=0.01, start_from=to_the_nrho, report=streamed.append)
    before = to_the_nrho.evidence.costs_mps
    assert further.evidence.costs_mps[: len(before)] == pytest.approx(before)
    assert further.evidence.starts > len(before)
    for found in (streamed[0], further):
        for old in to_the_nrho.front:
            assert any(new.days < 1.003 * old.days and new.delta_v_mps <= old.delta_v_mps for new in found)


def test_a_looser_search_and_the_way_back_build_on_an_earlier_one(to_the_nrho, nrho, jpl):
    """At this effort, a search finds little by itself."""
    longer = sx.find_transfers(jpl, LEO, nrho, 6.5, effort=1e-4, start_from=to_the_nrho)
    back = sx.find_transfers(jpl, nrho, LEO, 6, effort=1e-4, start_from=to_the_nrho)
    assert longer[0].delta_v_mps < to_the_nrho[0].delta_v_mps
    assert longer.evidence.starts < to_the_nrho.evidence.starts
    assert back[0].manoeuvres_mps == pytest.approx(to_the_nrho[0].manoeuvres_mps[::-1], abs=2)
    assert len(back.front) >= len(to_the_nrho.front) - 2
    with pytest.raises(sx.InputError, match="only from transfers between its own ends"):
        sx.find_transfers(jpl, LEO, LLO, 6, start_from=to_the_nrho)


def test_the_way_back_between_two_orbits_of_one_name_lists_none_of_the_way_there(jpl):
    small, large = (sx.end_point(f"L1-lyapunov jacobi={jacobi}", jpl) for jacobi in (3.17, 3.1))
    there = sx.find_transfers(jpl, small, large, 8, effort=1e-9)
    back = sx.find_transfers(jpl, large, small, 8, effort=1e-9, start_from=there)
    assert {(transfer.departure, transfer.arrival) for transfer in back} == {(large, small)}


@pytest.mark.skipif(sys.platform == "win32", reason="a signal cannot be sent to one process there")
def test_ctrl_c_prints_and_writes_what_was_found(tmp_path):
    ends = ["--system", "earth-moon", "--from", LEO, "--to", LLO, "--max-days", "30"]
    command = [sys.executable, "-m", "separatrix_app", "transfer", *ends, "--effort", "100", "-o", tmp_path / "a.sepx"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **pipes) as process:
        assert process.stderr.readline().startswith("Best so far")
        process.send_signal(signal.SIGINT)
        table, told = process.communicate()
    assert process.returncode == 130
    assert "Interrupted" in told and "Traceback" not in told
    (kept,) = sx.open_project(tmp_path / "a.sepx").itineraries
    assert table.splitlines()[1].split()[1] == f"{kept.delta_v_mps:,.1f}"
    assert kept.audit.passed
