"""Names for the rows of the integrator's memory, the columns of its records, and its status codes."""

from typing import NamedTuple

MAX_ORDER = 22
SPAN = MAX_ORDER + 3  # rows of one series: its coefficients, padding, and SAMPLE
SAMPLE = SPAN - 1  # where a variable's value inside the step is put

# One row each, at the start of the memory.
(
    STEP,  # this step's length in fictitious time
    FACING,  # +1 while the lane is centred on P1, -1 on P2
    SIDE,  # the side of the section that the lane is on; 0 until its first step
    DEADLINE,  # the time at which the lane stops
    HEADING,  # +1 forward in time, -1 backward
    STEPS_LEFT,
    NEAR_CENTRE,  # least distance of this leg to the lane's centre
    NEAR_OTHER,  # least squared distance to the other primary
    SCALE,  # size of the event polynomial over the step
    EVENT_END,  # its value at the end of the step
    TURNS,  # turning points of the event function in this leg
    WINDINGS,  # three rows: whole turns of (x, vx), (x, vy) and (vx, vy)
) = range(12)
PREVIOUS = WINDINGS + 3  # three rows: x, x' and y' at the last look
EVENT = PREVIOUS + 3  # the event polynomial over the step, scaled to [0, 1]
SIGNS = EVENT + SPAN  # its Bernstein coefficients, up to positive factors
_SERIES = SIGNS + SPAN

# Series. U and DU are four series each: the regularised position and its rate.
U, DU, TIME, JACOBI, OTHER_MASS, X, Y, Z, R, S, Q, UNNAMED = (
    _SERIES + SPAN * i for i in (0, 4, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17)
)
BLOCK = _SERIES + 36 * SPAN  # the series of variation d lie (d + 1) * BLOCK rows further on

# A record is the time, the state, and the least distances to P1 and P2 since the last record.
RECORD_TIME = 0
RECORD_STATE = 1
RECORD_NEAREST = 7
RECORD_SIZE = 9
TALLY_SIZE = 4  # TURNS and WINDINGS

DONE, FORBIDDEN, ESCAPED, IMPACT, OUT_OF_TIME = range(5)
EITHER = 2.0


class Settings(NamedTuple):
    """What all seeds of one run share."""

    mu: float
    tolerance: float
    order: int
    variation_order: int  # at most `order`
    timed: bool  # whether the variations include that of time, which a crossing of the section does not need
    spatial: bool
    normal_x: float  # the section is normal . position = level
    normal_y: float
    normal_z: float
    level: float
    direction: float  # +1 or -1: the sign of the crossing that counts; EITHER for both; 0 for no section
    apsis: float  # if not 0, the section is zero radial speed instead: about P1 for +1, and about P2 for -1
    radius1: float  # a trajectory ends this near to P1, or to P2
    radius2: float
    escape_radius: float
    samples: int  # records for each step, from its start on
    renewed: bool  # whether the time allowed starts again at each crossing
    distances: bool = True  # whether the least distances are tracked, which a surface needs
