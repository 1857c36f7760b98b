"""The compiled optimiser, on guesses that are made here."""

from dataclasses import replace

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.kernels.impulses.records import BURN, DURATION, Plan
from separatrix.trajectories.coasting import coast
from separatrix.transfers.impulsive.drafts import mirrored, path_of, trajectory_of
from separatrix.transfers.impulsive.finishing import finished
from separatrix.transfers.impulsive.optimiser import FINE, Guess, Optimiser
from separatrix.transfers.impulsive.request import Request, default_floors

THOROUGH = Plan(cycles=20, iterations=10, precision=1e-7, rounding=0.03)


def request_for(model, departure, arrival, longest, most=4):
    return Request(model, departure, arrival, longest, most, default_floors(model, (departure, arrival)))


def optimised(request, path, plan=THOROUGH):
    return Optimiser(request, sx.Runner(), FINE).improved([Guess(path, request.longest)], plan)[0]


def open_ended(model, state, duration):
    """One coast, which leaves and meets the ends wherever they are nearest, by a burn."""
    path = path_of(coast(model, np.array(state), duration, "guess"))
    path[[0, -1], 1:DURATION] = np.nan
    path[[1, -1], BURN] = 1.0
    return path


@pytest.mark.parametrize("turn_deg", [0, 28])
def test_a_rough_ellipse_becomes_hohmanns_with_the_turn_shared_between_its_burns(turn_deg):
    system = sx.System(1e-12, 1e6, 1e6)
    low, high = 0.1, 0.3
    ends = sx.CircularOrbit("P1", 1e6 * low, turn_deg), sx.CircularOrbit("P1", 1e6 * high, 0)
    tilt = np.radians(0.8 * turn_deg)
    guess = open_ended(sx.CR3BP(system), [low, 0, 0, 0.2, 3.8 * np.cos(tilt) - low, 3.8 * np.sin(tilt)], 0.25)
    draft = optimised(request_for(sx.CR3BP(system), *ends, 0.4, most=2), guess)

    def burn(radius, turn):
        circular, elliptic = radius**-0.5, np.sqrt(2 / radius - 2 / (low + high))
        return np.sqrt(circular**2 + elliptic**2 - 2 * circular * elliptic * np.cos(turn))

    first_turns = np.radians(np.linspace(0, turn_deg, 10001))
    assert draft.settled
    assert draft.cost == pytest.approx((burn(low, first_turns) + burn(high, first_turns[::-1])).min(), rel=1e-5)
    assert draft.duration == pytest.approx(np.pi * (0.5 * (low + high)) ** 1.5, rel=1e-2)


@pytest.fixture(scope="module", params=["cr3bp", "bicircular"])
def at_the_floor(request, to_the_nrho):
    """A powered flyby at its floor and its time limit, with the Sun's angle free if there is one."""
    best = to_the_nrho[0]
    model = sx.Bicircular(best.system, 1.0) if request.param == "bicircular" else best.model
    asked = request_for(model, best.departure, best.arrival, 6 / best.system.time_days)
    asked = replace(asked, floors_km=(200, 400))
    return asked, optimised(asked, path_of(best))


def test_a_minimum_is_exact_and_the_general_optimiser_cannot_lower_it(at_the_floor):
    asked, draft = at_the_floor
    ((_, transfer),) = finished(asked, [draft], sx.Runner())
    assert transfer.altitudes_km[1] == pytest.approx(400, abs=1e-3)
    model = transfer.model if isinstance(transfer.model, sx.Bicircular) else sx.Bicircular(asked.system, sun_mass=0)
    for start, end in zip(*transfer.segments, strict=True):
        assert judge.with_the_sun(model, start, end[0])[0] == pytest.approx(end[1:], abs=1e-8)
    assert sx.correct(transfer).after.delta_v_mps == pytest.approx(transfer.delta_v_mps, abs=0.02)


def test_a_few_steps_regain_the_minimum_as_newtons_method_should(at_the_floor):
    """With a wrong Hessian of the flow, of the ends or of the floor, it takes several times as many."""
    asked, best = at_the_floor
    hurried = optimised(replace(asked, longest=0.93 * asked.longest), best.path)
    hurried.path[:, 0] += 0.3 * (not asked.model.autonomous)
    again = optimised(asked, hurried.path, Plan(cycles=2, iterations=6, precision=1e-7, rounding=1e-3))
    speed_mps = asked.system.speed_mps
    assert (hurried.cost - best.cost) * speed_mps > 2
    assert (again.cost - best.cost) * speed_mps == pytest.approx(0, abs=0.02)


def test_a_mirrored_path_is_a_transfer_back_of_the_same_cost(to_the_nrho):
    best = to_the_nrho[0]
    back = request_for(best.model, best.arrival, best.departure, 6 / best.system.time_days)
    joined = optimised(back, mirrored(path_of(best)), THOROUGH._replace(cycles=1, iterations=0, adds_burns=False))
    sizes = [burn.delta_v_mps for burn in trajectory_of(back.model, joined.path).manoeuvres]
    assert sizes == pytest.approx(best.manoeuvres_mps[::-1], abs=0.1)


def test_a_guess_that_cannot_be_joined_fails_alone(to_the_nrho):
    best = to_the_nrho[0]
    asked = request_for(best.model, best.departure, best.arrival, 6 / best.system.time_days)
    sound = path_of(best)
    broken = sound.copy()
    broken[3, 1:DURATION] = np.nan
    optimiser = Optimiser(asked, sx.Runner())
    first, failed, second = optimiser.improved(
        [Guess(path, asked.longest) for path in (sound, broken, sound)], THOROUGH
    )
    assert (failed, optimiser.failed) == (None, 1)
    assert np.array_equal(first.path, second.path)
