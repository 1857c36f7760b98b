"""The Taylor integrator: WIDTH trajectories step together, and a lane takes the next seed when its own ends."""

import numpy as np

from separatrix.kernels.cache import helper, kernel
from separatrix.kernels.taylor.charts import change_centre
from separatrix.kernels.taylor.equations import expand
from separatrix.kernels.taylor.events import stop_at_crossings, stop_at_deadlines, track_distances
from separatrix.kernels.taylor.lanes import (
    WIDTH,
    Lanes,
    Memory,
    address,
    choose,
    first_lane,
    get,
    larger,
    peek,
    put,
    rough_power,
    smaller,
)
from separatrix.kernels.taylor.layout import (
    BLOCK,
    DONE,
    DU,
    ESCAPED,
    FACING,
    HEADING,
    IMPACT,
    OUT_OF_TIME,
    SAMPLE,
    SPAN,
    STEP,
    STEPS_LEFT,
    TIME,
    TURNS,
    Q,
    R,
    Settings,
    U,
)
from separatrix.kernels.taylor.records import (
    MOST_STEPS,
    RUNNING,
    begin_leg,
    load,
    reach,
    write_record,
    write_variations,
)
from separatrix.kernels.taylor.tallies import count_turns, count_windings

ALL_LANES = (1 << WIDTH) - 1
SAFETY = 0.88  # of the estimated step: the estimate is rough, and the event series has one order fewer
LONGEST_STEP = 3.0  # in time: near an equilibrium the series vanish, but the variations do not
GRAVITY_TAIL = 0.02  # last term of the other primary's pull, relative to its first: a light moon is not stepped over
STICKINESS = 1.2  # a lane changes its chart this far past the border, so that it does not flit


@helper
def _size(w: Memory, spatial: bool, k: int) -> Lanes:
    position = larger(abs(get(w, U + k)), abs(get(w, U + SPAN + k)))
    rate = larger(abs(get(w, DU + k)), abs(get(w, DU + SPAN + k)))
    if spatial:
        position = larger(position, larger(abs(get(w, U + 2 * SPAN + k)), abs(get(w, U + 3 * SPAN + k))))
        rate = larger(rate, larger(abs(get(w, DU + 2 * SPAN + k)), abs(get(w, DU + 3 * SPAN + k))))
    return larger(position, 0.5 * rate)


@helper
def _step_size(w: Memory, settings: Settings) -> Lanes:
    """The step at which the last two terms of every series fall to the tolerance."""
    per_size = 1.0 / (settings.tolerance * _size(w, settings.spatial, 0))
    per_pull = 1.0 / (GRAVITY_TAIL * get(w, Q))
    step = (0.25 * LONGEST_STEP) / get(w, R)
    for k in (settings.order - 1, settings.order):
        excess = larger(abs(get(w, TIME + k)) * (1.0 / settings.tolerance), abs(get(w, Q + k - 1)) * per_pull)
        excess = larger(excess, _size(w, settings.spatial, k) * per_size)
        step = smaller(step, SAFETY * rough_power(excess, -1.0 / k))
    return step * get(w, HEADING)


@helper
def _evaluate(w: Memory, offset: int, settings: Settings, at: Lanes, row: int) -> None:
    """Write the value of every variable at a point of the step into the given row of its series."""
    for pair in range(2 if settings.spatial else 1):
        u = offset + U + 2 * pair * SPAN
        du = offset + DU + 2 * pair * SPAN
        time = offset + TIME
        n = settings.variation_order if offset else settings.order
        a = get(w, u + n)
        b = get(w, u + SPAN + n)
        c = get(w, du + n)
        d = get(w, du + SPAN + n)
        t = get(w, time + n)
        for k in range(n - 1, -1, -1):
            a = a * at + get(w, u + k)
            b = b * at + get(w, u + SPAN + k)
            c = c * at + get(w, du + k)
            d = d * at + get(w, du + SPAN + k)
            t = t * at + get(w, time + k)
        put(w, u + row, a)
        put(w, u + SPAN + row, b)
        put(w, du + row, c)
        put(w, du + SPAN + row, d)
        if pair == 0:
            put(w, time + row, t)


@helper
def _whereabouts(w: Memory, settings: Settings, border: float) -> tuple[int, int]:
    """The lanes that have escaped, and those that belong in the other primary's chart."""
    along = get(w, U) * get(w, U)
    across = get(w, U + SPAN) * get(w, U + SPAN)
    if settings.spatial:
        along += get(w, U + 3 * SPAN) * get(w, U + 3 * SPAN)
        across += get(w, U + 2 * SPAN) * get(w, U + 2 * SPAN)
    r = along + across
    other = r * r - 2.0 * (along - across) + 1.0
    ratio = choose(get(w, FACING) > 0.0, border / STICKINESS, 1.0 / (border * STICKINESS))
    return ~(r < settings.escape_radius), other < ratio * r * r


@kernel
def integrate(
    settings: Settings,
    seeds: np.ndarray,
    directions: np.ndarray,
    memory: np.ndarray,
    workspace: np.ndarray,
    seed_of_lane: np.ndarray,
    records: np.ndarray,
    variations: np.ndarray,
    tallies: np.ndarray,
    counts: np.ndarray,
    statuses: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Follow each seed until its records are full, or it ends otherwise.

    seeds (N, 8): state, C, and the signed time allowed for each leg. directions (N, D, 7): changes of the state and
    of C. records (N, n + 1, RECORD_SIZE), variations (N, n + 1, D, 7) and tallies (N, n + 1, 0 or TALLY_SIZE)
    take a row for each crossing or sample. Their last row takes the end of a seed that did not fill them.
    """
    w = address(memory)
    scratch = address(workspace)
    capacity = records.shape[1] - 1
    varied = directions.shape[1]
    tallied = tallies.shape[2]
    border = reach(settings.mu)
    taken = 0
    live = 0
    while True:
        while live != ALL_LANES and taken < len(seeds):
            lane = first_lane(~live)
            statuses[taken] = load(w, lane, settings, seeds[taken], directions[taken])
            if statuses[taken] == RUNNING:
                seed_of_lane[lane] = taken
                live |= 1 << lane
            taken += 1
        if not live:
            return

        expand(w, settings, varied)
        put(w, STEP, choose(live, _step_size(w, settings), 0.0))
        crossed = stop_at_crossings(w, settings, live, scratch) if settings.direction else 0
        late = stop_at_deadlines(w, settings.order, live)
        hit = track_distances(w, settings, live) if settings.distances else 0
        crossed &= ~(late | hit)
        if tallied:
            count_turns(w, settings, live, scratch)
            count_windings(w, settings)
        step = get(w, STEP)
        for sample in range(settings.samples):
            _evaluate(w, 0, settings, step * (sample / settings.samples), SAMPLE)
            for lane in range(WIDTH):
                i = seed_of_lane[lane]
                if live >> lane & 1 and counts[i] < capacity:
                    write_record(w, lane, settings.mu, SAMPLE, records[i, counts[i]])
                    counts[i] += 1
                    if counts[i] == capacity:
                        statuses[i] = DONE
                        live &= ~(1 << lane)
        for block in range(varied + 1):
            _evaluate(w, block * BLOCK, settings, step, 0)

        put(w, STEPS_LEFT, get(w, STEPS_LEFT) - 1.0)
        late |= get(w, STEPS_LEFT) < 0.0
        escaped, astray = _whereabouts(w, settings, border)
        pending = live & (crossed | late | hit | escaped)
        while pending:
            lane = first_lane(pending)
            pending &= pending - 1
            i = seed_of_lane[lane]
            returned = crossed >> lane & 1 == 1
            slot = counts[i] if returned else capacity
            write_record(w, lane, settings.mu, 0, records[i, slot])
            if varied:
                write_variations(w, lane, settings, returned, variations[i, slot])
            for column in range(tallied):
                tallies[i, slot, column] = peek(w, TURNS + column, lane)
            steps[i] += MOST_STEPS - int(peek(w, STEPS_LEFT, lane))
            if returned:
                counts[i] += 1
                begin_leg(w, lane, seeds[i, 7] - (0.0 if settings.renewed else peek(w, TIME, lane)))
                if counts[i] < capacity:
                    continue
            statuses[i] = (
                DONE if returned else IMPACT if hit >> lane & 1 else OUT_OF_TIME if late >> lane & 1 else ESCAPED
            )
            live &= ~(1 << lane)
        astray &= live
        while astray:
            change_centre(w, first_lane(astray), settings.mu, varied)
            astray &= astray - 1
