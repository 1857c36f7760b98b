"""Branches, continuation in mu, and the families beyond JPL's list."""

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.orbits.families import recipes
from separatrix.orbits.families.following import continuation
from separatrix_app.cli.main import run

EARTH_MOON = sx.System.named("earth-moon")


@pytest.fixture
def only_the_start(monkeypatch):
    """After the parents have been computed whole."""
    yield lambda steps=12: monkeypatch.setattr(continuation, "_MOST_STEPS", steps)
    recipes._donor.cache_clear()


def assert_true(member):
    assert judge.worst_gap(member.system.mu, member.nodes) < 1e-8


@pytest.mark.parametrize(
    ("parent", "name", "turns"),
    [
        ("DRO", "vertical-tangent-1", 1),
        ("DRO", "period-tripling-1", 3),
        ("DRO", "period-quadrupling-1b", 4),
        ("L1-lyapunov", "vertical-period-doubling-1", 2),
        ("L2-halo-north", "period-tripling-1", 3),
    ],
)
def test_a_branch_starts_on_its_parent_and_leaves_it(family, only_the_start, parent, name, turns):
    (branch,) = (branch for branch in sx.branches(family(parent)) if branch.name == f"{parent}/{name}")
    at_birth = min(
        family(parent).at(period=branch.bifurcation.period), key=lambda m: abs(m.jacobi - branch.bifurcation.jacobi)
    )
    theirs = np.linalg.eigvals(judge.monodromy(EARTH_MOON.mu, at_birth.nodes))
    assert np.sort(np.abs(theirs - np.exp(2j * np.pi / turns)))[3 if turns == 1 else 0] < 0.02

    only_the_start()
    born = sx.follow_branch(family(parent), branch, 2)
    assert born.name == branch.name
    assert born[0].period == pytest.approx(turns * at_birth.period, rel=3e-3)
    last = born[-1]
    assert_true(last)
    if turns == 1:
        assert not last.planar
    else:
        assert np.abs(judge.fly(EARTH_MOON.mu, last.state, last.period / turns) - last.state).max() > 1e-3


def test_the_period_3_dro_is_found_by_name_and_continued_to_enceladus(family, earth_moon, only_the_start, capsys):
    """Its periods at C = 2.96, and at 2.999995 in Saturn-Enceladus, were computed with heyoka."""
    sx.Catalog().add(family("DRO"))
    only_the_start(30)
    assert run(["catalog", "summary", "--system", "earth-moon", "--family", "DRO"]) == 0
    assert "DRO/period-tripling-1b" in capsys.readouterr().out
    follow = ["catalog", "follow", "--system", "earth-moon", "--family"]
    assert run([*follow, "DRO", "--branch", "period-tripling-1b"]) == 0
    kept = sx.Catalog().stored(EARTH_MOON, "DRO/period-tripling-1b")
    assert kept.at(jacobi=2.96)[0].period == pytest.approx(6.961494588, abs=1e-5)

    carried = sx.continue_in_mu(kept, sx.load_study("saturn-enceladus").system, 40)
    assert carried.name == "DRO/period-tripling-1b/from-earth-moon"
    assert any(member.period == pytest.approx(8.132144065, abs=1e-6) for member in carried.at(jacobi=2.999995))
    assert run([*follow, "DRO", "--branch", "tangent-9"]) == 2
    assert "it has period-quadrupling-1" in capsys.readouterr().err


def test_a_name_alone_brings_a_family_from_another_mass_ratio():
    system = sx.System.named("mu=0.1")
    carried = sx.compute_family(system, "L1-axial/from-mu-0.05", 20)
    middle = carried[len(carried) // 2]
    assert sx.compute_family(system, "L1-axial", 20).at(jacobi=middle.jacobi)[0].period == pytest.approx(middle.period)


# System, family, C, period and stability index: rows of NASA/JPL's Three-Body Periodic Orbits catalog.
@pytest.mark.parametrize(
    ("system", "name", "jacobi", "period", "stability"),
    [
        ("saturn-enceladus", "butterfly-north", 3.0000010826314, 7.780570485727283, 32.2511378301216),
        ("sun-earth", "L5-long", 2.99999719324191, 1393.4519871043517, 1.0),
    ],
)
def test_families_of_a_small_mu_hold_jpls_rows(only_the_start, system, name, jacobi, period, stability):
    only_the_start(130)
    members = sx.compute_family(sx.System.named(system), name, 100).at(jacobi=jacobi)
    member = min(members, key=lambda member: abs(member.period - period))
    assert member.period == pytest.approx(period, abs=1e-6)
    assert member.stability_index == pytest.approx(stability, rel=1e-5)


def test_the_l4_and_l5_families_go_on_past_rouths_mass_ratio(only_the_start):
    only_the_start(60)
    system = sx.System.named("mu=0.045")
    short = sx.compute_family(system, "L4-short", 20)
    long = sx.compute_family(system, "L5-long", 20)
    assert short[-1].period < short[0].period == pytest.approx(long[0].period, rel=1e-6)
    assert long[-1].period > long[0].period
    assert short[0].state[1] > 0 > long[0].state[1]
    for member in (short[0], short[-1], long[-1]):
        assert_true(member)


def test_a_bare_resonance_lists_its_stable_and_its_unstable_branch(monkeypatch, capsys):
    monkeypatch.setattr("separatrix.store.catalog.MEMBERS", 20)
    assert run(["catalog", "query", "--system", "earth-moon", "--family", "resonant-5:2", "--jacobi", "3.25"]) == 0
    assert [line.split()[1][13:] for line in capsys.readouterr().out.splitlines()[1:]] == ["stable", "unstable"]
    for kind in ("stable", "unstable"):
        (member,) = sx.Catalog().family(EARTH_MOON, f"resonant-5-2-{kind}").at(jacobi=3.25)
        index = (np.trace(judge.monodromy(EARTH_MOON.mu, member.nodes)[np.ix_(*[[0, 1, 3, 4]] * 2)]) - 2) / 2
        assert (abs(index) < 1) == (kind == "stable")
        assert turns_about_p1(member) == 5 - 2


def turns_about_p1(member):
    x, y = member.path().states[:, :2].T
    return round(np.diff(np.unwrap(np.arctan2(y, x + member.system.mu))[[0, -1]])[0] / (2 * np.pi))


@pytest.mark.parametrize("name", ["resonant-2-1-axial", "resonant-2-1-south"])
def test_resonant_families_leave_the_plane_with_their_symmetry(name):
    found = sx.compute_family(EARTH_MOON, name, 20)
    member = found[len(found) // 2]
    heights = member.path().states[:, 2]
    assert_true(member)
    assert member.period == pytest.approx(2 * np.pi * int(name.split("-")[2]), rel=0.12)
    assert np.ptp(heights) > 0.1
    lean = heights.max() + heights.min()
    assert np.sign(lean) * (abs(lean) > 1e-3) == {"axial": 0, "south": -1}[name.split("-")[3]]


@pytest.mark.parametrize(("name", "turns"), [("P1-DRO", -1), ("P1-LPO", 1), ("P1-DPO", 1)])
def test_families_about_the_larger_body_circle_it(only_the_start, name, turns):
    only_the_start()
    member = sx.compute_family(EARTH_MOON, name, 2)[5]
    assert_true(member)
    assert turns_about_p1(member) == turns


def test_a_failure_is_never_told_as_there_being_no_such_family(monkeypatch, capsys):
    monkeypatch.setattr(continuation._Family, "solved", lambda *_: None)
    assert run(["catalog", "query", "--mu", "0.3", "--family", "L3-vertical/from-mu-0.2"]) == 0
    assert "it could not be computed, though it may exist" in capsys.readouterr().err


def test_members_that_are_nearly_kepler_orbits_still_close():
    axial = sx.compute_family(sx.System.named("sun-mars"), "L3-axial", 100)
    assert max(member.residual for member in axial) < 2e-9
