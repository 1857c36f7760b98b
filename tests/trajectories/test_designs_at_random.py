"""Edits of a design, chained at random. After each, the design passes its audit or says that it fails.

A pass is confirmed with heyoka, or with SciPy and SPICE, against what the test itself remembers to have asked.
`python tests/trajectories/test_designs_at_random.py MINUTES [FIRST_SEED]` goes on for that long, and prints each
chain that goes wrong.
"""

import json
import sys
import tempfile
import time
import traceback
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from hypothesis.stateful import run_state_machine_as_test as run_machine

sys.path.append(str(Path(__file__).parents[1]))

import judge
import separatrix as sx

SYSTEM = sx.System.named("earth-moon")
REFUSALS = sx.InputError, sx.ConvergenceError
MOST_LEGS = 7
DATES = "2027-03-01", "2030-01-17T06:00", "2031-08-09"
# The longest flights between places, in days. The quick run keeps to the first few, whose searches are short.
WAYS = {
    ("NRHO", "polar"): 0.5,
    ("polar", "NRHO"): 1.0,
    ("LEO", "NRHO"): 6.0,
    ("NRHO", "entry"): 6.5,
    ("LEO", "polar"): 5.0,
    ("GTO", "L1 halo"): 8.0,
    ("L1 halo", "NRHO"): 15.0,
    ("NRHO", "DRO"): 14.0,
    ("DRO", "high"): 5.0,
    ("high", "L1 halo"): 6.0,
    ("polar", "entry"): 5.0,
    ("L1 halo", "DRO"): 15.0,
}
FRACTIONS = st.integers(1, 19).map(lambda twentieths: twentieths / 20)
CHOICES = st.integers(0, 59)


@cache
def place(name):
    def member(family, **wanted):
        members = sx.compute_family(SYSTEM, family, 60).at(**wanted)
        return sx.OnOrbit(max(members, key=lambda each: each.stability_index))

    return {
        "LEO": lambda: sx.CircularOrbit("Earth", 200),
        "GTO": lambda: sx.EllipticOrbit("Earth", 250, 35786),
        "polar": lambda: sx.CircularOrbit("Moon", 100, 90),
        "high": lambda: sx.CircularOrbit("Moon", 2000),
        "entry": lambda: sx.Entry("Earth", 120, -6),
        "NRHO": lambda: member("L2-halo-south", period_days=6.5624),
        "L1 halo": lambda: member("L1-halo-north", jacobi=3.1),
        "DRO": lambda: member("DRO", period_days=14),
    }[name]()


@cache
def searched(way):
    return sx.find_transfers(SYSTEM, place(way[0]), place(way[1]), WAYS[way], effort=0.02)


# The independent check


def assert_physical(whole):
    """Some of its segments, spread over all of it, end on their next nodes."""
    starts, ends = whole.segments
    model = whole.model
    chosen = np.unique(np.linspace(0, len(starts) - 1, 4 if model.start_epoch_s else 40).astype(int))
    for start, end in zip(starts[chosen], ends[chosen], strict=True):
        if model.autonomous:
            assert judge.worst_gap(SYSTEM.mu, [start, end], slip=1e-10) < 1e-8
        elif model.start_epoch_s is None:
            assert judge.with_the_sun(model, start, end[0])[0] == pytest.approx(end[1:], abs=1e-7)
        else:
            first, last = (
                model.about(np.array([start[0], end[0]]), np.array([start[1:], end[1:]]), 1) * SYSTEM.state_units_km
            )
            bodies = [(body.code, body.gm) for body in model.real_bodies()]
            epoch_s = model.epoch_s + start[0] * SYSTEM.time_s
            reached = judge.real_flight(bodies, epoch_s, first, (end[0] - start[0]) * SYSTEM.time_s)
            assert np.linalg.norm(reached[:3] - last[:3]) < 0.01
    for before in whole.manoeuvre_indices:
        assert whole.states[before, :3] == pytest.approx(whole.states[before + 1, :3], abs=1e-8)


@cache
def curve(orbit):
    nodes = orbit.orbit.nodes
    spans = zip(nodes, np.diff(nodes[:, 0]), strict=False)
    return np.vstack([judge.states_at(SYSTEM.mu, node[1:], np.linspace(0, span, 4000)) for node, span in spans])


def assert_at(end, path, node, *, staying):
    model = path.model
    if isinstance(end, sx.OnOrbit):
        distance_km = np.linalg.norm(curve(end)[:, :3] - node[1:4], axis=1).min() * SYSTEM.length_km
        from_the_moon_km = SYSTEM.distances(node[1:])[1] * SYSTEM.length_km
        exact = model.autonomous or not (staying or model.start_epoch_s)
        assert distance_km < (20 if exact else 0.6 * from_the_moon_km)
    elif isinstance(end, sx.CircularOrbit | sx.Entry):
        body = SYSTEM.place_of(end.body)
        distance_km = np.linalg.norm(model.about(node[:1], node[None, 1:], body)[0, :3]) * SYSTEM.length_km
        assert distance_km == pytest.approx(SYSTEM.radii_km[body] + end.altitude_km, rel=0.03 if staying else 1e-5)


def assert_above_its_floor(leg, path):
    """Above the Moon, at dense samples. A way to or from a low orbit may be as low as that orbit."""
    if (floor_km := leg.intent.min_altitude_km[1]) is None:
        return
    nodes = path.path(30).nodes
    distances = np.linalg.norm(path.model.about(nodes[:, 0], nodes[:, 1:], 1)[:, :3], axis=1)
    altitudes_km = distances * SYSTEM.length_km - SYSTEM.radii_km[1]
    lower_end = min(altitudes_km[[0, -1]])
    assert altitudes_km.min() > (floor_km - 0.01 if lower_end > floor_km + 200 else 0.5 * min(floor_km, lower_end))


def assert_truly_passes(design):
    assert_physical(design.trajectory)
    assert design.trajectory.path().altitudes_km.min() > -1e-3
    for index, (leg, path) in enumerate(zip(design.legs, design.trajectories, strict=True)):
        if leg.stay:
            assert not path.manoeuvres
            for moment in np.linspace(path.start, path.stop, 7):
                assert_at(leg.stay.at, path, np.r_[moment, path.at(moment)[0]], staying=True)
            continue
        for end, node, beside in ((leg.origin, path.nodes[0], index - 1), (leg.target, path.nodes[-1], index + 1)):
            staying = 0 <= beside < len(design.legs) and design.legs[beside].stay is not None
            assert_at(end, path, node, staying=staying)
        assert_above_its_floor(leg, path)
        for constraint in leg.intent.constraints:
            if constraint.quantity == "leg_days" and constraint.at == "end":
                assert leg.days <= constraint.high + 1e-4
            if constraint.quantity == "z_km" and not isinstance(constraint.at, str):
                time = min(path.start + constraint.at / SYSTEM.time_days, path.stop)
                assert path.at(time)[0, 2] * SYSTEM.length_km >= constraint.low - 1


def asked_of(design):
    """The places in turn, and each leg's bound on its time. No edit but a removal may lose one."""
    places = [str(visit.at) for visit in design.stops if not isinstance(visit.at, sx.FixedState)]
    limits = [each.high for leg in design.legs for each in leg.intent.constraints if each.quantity == "leg_days"]
    return places, limits


def assert_keeps(before, after):
    for earlier, later in zip(asked_of(before), asked_of(after), strict=True):
        remaining = iter(later)
        assert all(each in remaining for each in earlier), (earlier, later)


class Designing(RuleBasedStateMachine):
    ways = tuple(WAYS)
    steps = None  # of the latest chain
    counts = None  # of the verdicts, and of the refusals

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.design = None
        self.confirmed = None
        Designing.steps = []

    def teardown(self):
        self.folder.cleanup()

    def attempt(self, what, edit, *, keeps=True):
        """A refusal leaves the design as it was."""
        self.steps.append(what)
        try:
            changed = edit(self.design)
        except REFUSALS as error:
            assert str(error)
            self.steps[-1] += f": refused, {error}"
            self.counts["refused"] += 1
            if isinstance(error, sx.ConvergenceError) and not (
                what.startswith("drag") or self.design.intent.constraints[1:]
            ):
                self.counts["notable"].append([*self.steps])
            return
        if keeps and len(self.design.legs) > 1:
            assert_keeps(self.design, changed)
        self.design = changed
        self.steps[-1] += f": {len(changed.legs)} legs, {changed.delta_v_mps:,.1f} m/s, {changed.audit.verdict}"

    def leg(self, choice):
        return choice % len(self.design.legs)

    def transfer(self, ways, choice):
        way = ways[choice % len(ways)]
        found = searched(way)
        assert all(sx.audit(transfer).passed for transfer in found)
        return way, found[choice // len(ways) % len(found)]

    @initialize(choice=CHOICES)
    def search(self, choice):
        way, transfer = self.transfer(self.ways, choice)
        self.steps.append(f"search {way} {choice}")
        self.design = transfer.itinerary

    @precondition(lambda self: len(self.design.legs) < MOST_LEGS)
    @rule(choice=CHOICES, anywhere=st.integers(0, 5))
    def append_a_transfer(self, choice, anywhere):
        onward = [way for way in self.ways if place(way[0]) == self.design.legs[-1].target]
        way, transfer = self.transfer(onward if onward and anywhere < 5 else self.ways, choice)
        self.attempt(f"append {way} {choice}", lambda design: design.appended(transfer))

    @precondition(lambda self: len(self.design.legs) < MOST_LEGS)
    @rule(revolutions=st.sampled_from([0.3, 1, 2.5, 4]), as_a_leg=st.booleans())
    def stay(self, revolutions, as_a_leg):
        target = self.design.legs[-1].target
        if as_a_leg and isinstance(target, sx.OnOrbit):
            self.attempt(
                f"append {revolutions} revolutions", lambda d: d.appended(sx.Leg.on_orbit(target, revolutions))
            )
        else:
            self.attempt(f"stay {revolutions} revolutions", lambda design: design.with_stay(revolutions=revolutions))

    @precondition(lambda self: len(self.design.legs) > 1)
    @rule(choice=CHOICES)
    def remove(self, choice):
        self.attempt(f"remove {self.leg(choice)}", lambda design: design.without(self.leg(choice)), keeps=False)

    @precondition(lambda self: len(self.design.legs) > 1)
    @rule(choice=CHOICES, to=CHOICES)
    def move(self, choice, to):
        limits = sorted(asked_of(self.design)[1])
        self.attempt(
            f"move {self.leg(choice)} to {self.leg(to)}", lambda d: d.moved(self.leg(choice), self.leg(to)), keeps=False
        )
        assert sorted(asked_of(self.design)[1]) == limits

    @rule(choice=CHOICES, fraction=FRACTIONS)
    def trim_or_lock(self, choice, fraction):
        index = self.leg(choice)
        leg = self.design.legs[index]
        if leg.locked or fraction < 0.4:
            self.attempt(
                f"lock or unlock {index}", lambda design: design.with_leg(index, leg.with_lock(not leg.locked))
            )
        else:
            stop = leg.start + fraction * (leg.stop - leg.start)
            self.attempt(
                f"trim {index} to {fraction}", lambda design: design.with_leg(index, leg.trimmed(leg.start, stop))
            )

    @precondition(lambda self: self.design.manoeuvres and self.design.continuous)
    @rule(choice=CHOICES, fraction=FRACTIONS, how=st.sampled_from(["tip", "foot", "new"]), hold_ends=st.booleans())
    def drag(self, choice, fraction, how, hold_ends):
        index = choice % len(self.design.manoeuvres)
        burn = self.design.manoeuvres[index]
        change = np.random.default_rng(choice).uniform(-4, 4, 3)
        day = float(np.clip(burn.day + 0.1 * (fraction - 0.5), 0, self.design.days))
        edits = {
            "tip": lambda d: sx.change_manoeuvre(d, index, vector_mps=burn.vector_mps + change, hold_ends=hold_ends),
            "foot": lambda d: sx.change_manoeuvre(d, index, day=day, hold_ends=hold_ends),
            "new": lambda d: sx.add_manoeuvre(d, fraction * d.days, change, hold_ends=hold_ends),
        }
        before = self.design
        self.attempt(f"drag {how} {choice} {fraction} hold={hold_ends}", edits[how])
        self.assert_locks_held(before)

    @rule(fraction=FRACTIONS, what=st.sampled_from(["floor", "z", "total", "perilune"]))
    def constrain(self, fraction, what):
        design = self.design
        day = fraction * design.days
        z_km = design.trajectory.moment(min(day, design.trajectory.days)).state[2] * SYSTEM.length_km
        edits = {
            "floor": lambda d: d.with_intent(min_altitude_km={"Moon": 2000 * fraction**2}),
            "z": lambda d: d.with_constraints(sx.Constraint("z_km", (z_km + 50, None), day)),
            "total": lambda d: d.with_constraints(
                sx.Constraint("days", (None, d.days * (0.97 + 0.1 * fraction)), "end")
            ),
            "perilune": lambda d: d.with_constraints(sx.Constraint("altitude_km", (150, None), "periapsis 1", "Moon")),
        }
        self.attempt(f"constrain {what} {fraction}", edits[what])

    def assert_locks_held(self, before):
        locked = [[leg for leg in design.legs if leg.locked] for design in (before, self.design)]
        for old, new in zip(*locked, strict=True):
            assert new.trajectory.states == pytest.approx(old.trajectory.states, abs=1e-9)

    def corrected(self, what, correct):
        def after(design):
            correction = correct(design)
            assert set(correction.after.audit.misses) <= set(correction.warnings)
            self.counts[f"corrections {correction.after.audit.verdict}"] += 1
            if not (correction.after.audit.passed or any(leg.locked for leg in design.legs)):
                self.counts["notable"].append([*self.steps, str(correction.after.audit)])
            return correction.after

        before = self.design
        self.attempt(what, after)
        self.assert_locks_held(before)

    @rule(twice=st.booleans())
    def correct(self, twice):
        for _ in range(1 + twice):
            self.corrected("correct", sx.correct)

    @rule(name=st.sampled_from(["cr3bp", "bicircular", "ephemeris"]), date=st.sampled_from(DATES))
    def change_model(self, name, date):
        options = {"epoch": date, "forces": ()} if name == "ephemeris" else {}  # the judge has point masses only
        self.corrected(f"into {name} {date}", lambda design: sx.into_model(design, name, **options))

    @rule()
    def save_and_reopen(self):
        self.steps.append("save and reopen")
        path = Path(self.folder.name) / "design.sepx"
        sx.save_project(path, sx.Project((), (self.design,)))
        (opened,) = sx.open_project(path).itineraries
        assert opened.intent == self.design.intent and opened.audit == self.design.audit
        assert [(leg.intent, leg.stay, leg.locked) for leg in opened.legs] == [
            (leg.intent, leg.stay, leg.locked) for leg in self.design.legs
        ]
        assert np.array_equal(opened.trajectory.nodes, self.design.trajectory.nodes)
        self.design = opened

    @rule(ending=st.sampled_from([".oem", ".json", ".csv"]))
    def export_and_read_back(self, ending):
        self.steps.append(f"export {ending}")
        design = self.design
        path = Path(self.folder.name) / f"design{ending}"
        if ending == ".oem" and not design.continuous:
            with pytest.raises(sx.InputError, match="still has gaps"):
                sx.export(path, design, None if design.ephemeris else DATES[0])
            return
        sx.export(path, design, DATES[0] if ending == ".oem" and not design.ephemeris else None)
        text = path.read_text(encoding="utf-8")
        if ending == ".json":
            assert json.loads(text)["audit"] == {"passed": design.audit.passed, "misses": list(design.audit.misses)}
        else:
            assert design.audit.verdict in text
        if design.audit.passed:
            flight = sx.read_trajectory(path)
            if "are at one instant" in text:
                assert 0 < flight.delta_v_mps <= design.delta_v_mps + 0.5
            else:
                assert flight.delta_v_mps == pytest.approx(design.delta_v_mps, abs=0.5, rel=1e-3)
            assert flight.days == pytest.approx(design.days, abs=0.002)

    @invariant()
    def passes_truly_or_says_that_it_fails(self):
        design = self.design
        if design is None or design is self.confirmed:
            return
        audit = sx.audit(design)
        self.counts[audit.verdict] += 1
        assert set(audit.misses) <= set(design.warnings)
        if audit.passed:
            assert_truly_passes(design)
        assert all(miss[0].isupper() and miss.endswith(".") and "nan" not in miss.split() for miss in audit.misses)
        self.confirmed = design


def run(number, ways, chains, steps):
    Designing.ways = ways
    options = settings(
        max_examples=chains,
        stateful_step_count=steps,
        deadline=None,
        database=None,
        derandomize=False,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_machine(seed(number)(Designing), settings=options)


def fresh_counts():
    Designing.counts = dict.fromkeys(["passed", "failed", "refused", "corrections passed", "corrections failed"], 0)
    Designing.counts["notable"] = []
    return Designing.counts


def test_a_design_passes_truly_or_says_that_it_fails():
    counts = fresh_counts()
    run(0, tuple(WAYS)[:3], chains=8, steps=10)
    assert counts["passed"] and counts["failed"] and counts["corrections passed"]


def hunt(minutes, first_seed):
    counts = fresh_counts()
    stop = time.monotonic() + 60 * minutes
    number = first_seed
    faults = 0
    while time.monotonic() < stop:
        try:
            run(number, tuple(WAYS), chains=4, steps=14)
        except Exception:
            faults += 1
            print(
                f"Seed {number} went wrong:", *Designing.steps, traceback.format_exc(limit=-6), sep="\n  ", flush=True
            )
        if counts["notable"]:
            print(f"Seed {number} has a correction that failed:", *counts["notable"][0], sep="\n  ", flush=True)
            counts["notable"].clear()
        number += 1
    del counts["notable"]
    print(f"Seeds {first_seed} to {number - 1}: {faults} went wrong. {counts}")


if __name__ == "__main__":
    hunt(float(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
