"""New guesses from good drafts. Each leaves its parent's basin in another way, and the optimiser joins it up again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from separatrix.arrays import Array
from separatrix.kernels.impulses.records import BURN, DURATION, PATH_COLUMNS, POSITION, TIME, VELOCITY
from separatrix.models.elements import Osculating, length
from separatrix.models.engine import SURVEY
from separatrix.trajectories.ends.conics import ConicEnd
from separatrix.trajectories.ends.states import FixedState
from separatrix.transfers.impulsive.arcs.matching import coordinates
from separatrix.transfers.impulsive.drafts import Draft, flipped
from separatrix.transfers.impulsive.request import BACKWARD, FORWARD, Request

STATE = slice(POSITION, DURATION)
_LATE = 1.2  # a guess may take this many times the time allowed, as the optimiser can hurry it
_SPLICES = 6  # one is drawn from so many of the most promising
_IMAGES = 0.3  # the chance that a part of a splice is its image in the plane
_MOST_MOVED = 0.7  # of the burn at a conic end, from the far side of a new revolution to the near side
_SHORTEST_EXTENSION = 0.2  # of the time to spare, or of a turn of the primaries
# Typical sizes, at which most children still join up and some leave their parent's basin: the logarithm of a stretch's
# change of duration, a tilt in radians, and a kick as a fraction of the delta-v, after which so many rows are replaced.
_RETIMING, _TILT, _KICK, _KICKED_ROWS = 0.3, 0.6, 0.1, 10
_NEARLY = 0.98  # of the largest burn allowed


@dataclass
class Variations:
    """For one request, with one stream of random numbers."""

    request: Request
    random: np.random.Generator
    _coordinates: dict[Draft, tuple[Array, Array]] = field(default_factory=dict)
    _arriving: dict[Draft, Array] = field(default_factory=dict)  # the velocity before the last burn

    def _points(self, draft: Draft, *, image: bool) -> Array:
        if draft not in self._coordinates:
            both = np.vstack([draft.path[1:-1], flipped(draft.path[1:-1])])
            points = coordinates(self.request, both[:, :DURATION], spatial=True)
            self._coordinates[draft] = points[: len(points) // 2], points[len(points) // 2 :]
        return self._coordinates[draft][image]

    def _a_free_direction(self) -> int | None:
        """That of an end which is more than one state."""
        directions = [way for way in (FORWARD, BACKWARD) if not isinstance(self.request.end(way), FixedState)]
        return directions[self.random.integers(len(directions))] if directions else None

    def spliced(self, draft: Draft, partners: Sequence[Draft]) -> Array | None:
        """The start of one draft and the end of another, where they come near each other.

        Either may be replaced by its image in the plane, if its end allows that. A draft that is spliced with itself
        loses a loop, or goes round one twice.
        """
        from separatrix.kernels.impulses.comparing import splice_costs  # numba takes a while to import

        random = self.random
        partner = partners[int(random.integers(len(partners)))]
        first, second = (draft, partner) if random.random() < 0.5 else (partner, draft)
        images = [self.request.symmetric[way] and random.random() < _IMAGES for way in (FORWARD, BACKWARD)]
        points = self._points(first, image=images[0]), self._points(second, image=images[1])
        times = self.request.least_time / _LATE, _LATE * draft.limit
        estimates = splice_costs(first.path, second.path, *points, *times, images[0] == images[1])
        rank = min(int(random.integers(_SPLICES)), estimates.size - 1)
        i, j = divmod(int(np.argpartition(estimates, rank, axis=None)[rank]), estimates.shape[1])
        if estimates[i, j] == np.inf:
            return None
        head, tail = first.path[: i + 1], second.path[j + 1 :]
        path = np.concatenate([flipped(head) if images[0] else head, flipped(tail) if images[1] else tail])
        path[i + 1, BURN] = 1.0
        return path

    def _burn_at(self, draft: Draft, direction: int) -> Array:
        """The velocity (3,) on its path beside the end of a direction, less that on the end."""
        path = draft.path
        if direction == FORWARD:
            return path[1, VELOCITY:DURATION] - path[0, VELOCITY:DURATION]
        if draft not in self._arriving:
            reached = self.request.model.propagate(path[-2:-1, :DURATION], path[-1:, TIME], SURVEY).states[0]
            self._arriving[draft] = reached[3:]
        return self._arriving[draft] - path[-1, VELOCITY:DURATION]

    def _period(self, end: ConicEnd, node: Array) -> float:
        """Of the osculating orbit of a node (7,) about the body of an end; infinite if it escapes."""
        seen = Osculating(
            self.request.model, node[None, TIME], node[None, STATE], self.request.system.place_of(end.body)
        )
        inverse_axis = float((2 / seen.distance - seen.speed**2 / seen.gm)[0])
        return float(2 * np.pi / np.sqrt(seen.gm * inverse_axis**3)) if inverse_axis > 0 else np.inf

    def _with_coasts(self, path: Array, direction: int, coasts: Sequence[Array]) -> Array:
        """With more rows at the end of a direction, given from the path outwards. It is met wherever they lead."""
        open_end = np.full(PATH_COLUMNS, np.nan)
        open_end[BURN] = 1.0
        if direction == BACKWARD:
            return np.vstack([path[:-1], *coasts, open_end])
        earlier = sum(coast[DURATION] for coast in coasts) * (self.request.held_at_zero != FORWARD)
        open_end[TIME] = path[0, TIME] + earlier
        longer = np.vstack([open_end, *coasts[::-1], path[1:]])
        longer[len(coasts) + 1, BURN] = 1.0
        return longer

    def extended(self, draft: Draft, _: Sequence[Draft]) -> Array | None:
        """With one more coast at an end, and a part of that end's burn moved to its far side."""
        random = self.random
        direction = self._a_free_direction()
        if direction is None or not self.request.end(direction).takes_manoeuvre:
            return None
        end = self.request.end(direction)
        node = draft.path[0 if direction == FORWARD else -1, :DURATION].copy()
        spare = max(_LATE * draft.limit - draft.duration, 0.0)
        if isinstance(end, ConicEnd):  # one revolution, most often a high one
            node[VELOCITY:] += (1 - _MOST_MOVED * random.random() ** 3) * self._burn_at(draft, direction)
            duration = self._period(end, node)
        else:
            if random.random() < 0.5:
                node[VELOCITY:] += random.random() * self._burn_at(draft, direction)
            duration = random.uniform(_SHORTEST_EXTENSION, 1.0) * min(spare, 2 * np.pi)
        if duration > spare:
            return None
        return self._with_coasts(draft.path, direction, [np.r_[node, -direction * duration, 1.0]])

    def with_burns_split(self, draft: Draft) -> Array:
        """With room for more burns in the place of each that is too large.

        At a conic end those are a revolution apart, and the one furthest from that end is the largest allowed.
        Elsewhere they are at the neighbouring nodes.
        """
        request = self.request
        largest = _NEARLY * request.largest_burn
        path = draft.path.copy()
        parts = np.ceil(path[:, BURN] / largest).astype(int)
        conics = [way for way in (FORWARD, BACKWARD) if isinstance(request.end(way), ConicEnd)]
        row_of = {FORWARD: 1, BACKWARD: len(path) - 1}
        for row in set(np.flatnonzero(parts > 1).tolist()) - {row_of[way] for way in conics}:
            nearest_first = 1 + np.argsort(np.abs(np.arange(1, len(path)) - row), kind="stable")
            path[nearest_first[: parts[row]], BURN] = 1.0
        for direction in conics:
            end = request.end(direction)
            assert isinstance(end, ConicEnd)
            node = draft.path[0 if direction == FORWARD else -1, :DURATION].copy()
            change = self._burn_at(draft, direction)
            count = min(parts[row_of[direction]] - 1, request.most_manoeuvres)
            left = float(length(change)) - largest  # for the other burns
            node[VELOCITY:] += change * left / (left + largest)
            speeding_up = change @ node[VELOCITY:]
            coasts: list[Array] = []
            while len(coasts) < count and (duration := self._period(end, node)) < draft.limit:
                coasts.append(np.r_[node, -direction * duration, 1.0])
                stop = node[None, TIME] - direction * duration
                node = np.r_[stop, request.model.propagate(node[None], stop, SURVEY).states[0]]
                node[VELOCITY:] *= 1 - np.copysign(left / count, speeding_up) / length(node[VELOCITY:])
            path = self._with_coasts(path, direction, coasts) if coasts else path
        return path

    def reburnt(self, draft: Draft, _: Sequence[Draft]) -> Array | None:
        """With one of its burns, other than the largest, moved elsewhere."""
        path = draft.path.copy()
        burns = np.flatnonzero(path[:, BURN])
        if len(burns) > 1:
            burns = np.delete(burns, path[burns, BURN].argmax())
            path[self.random.choice(burns), BURN] = 0.0
        path[self.random.integers(1, len(path) - 1, 2), BURN] = 1.0
        return path

    def retimed(self, draft: Draft, _: Sequence[Draft]) -> Array | None:
        """With a stretch of it made slower or quicker."""
        path = draft.path.copy()
        first, last = np.sort(self.random.integers(1, len(path), 2))
        path[first : last + 1, DURATION] *= np.exp(_RETIMING * self.random.normal())
        path[[first, last], BURN] = 1.0
        return path

    def tilted(self, draft: Draft, _: Sequence[Draft]) -> Array | None:
        """With a stretch of it turned about the line of the primaries, out of its plane."""
        random = self.random
        path = draft.path.copy()
        first, last = np.sort(random.integers(0, len(path), 2))
        first, last = ((0, last), (first, len(path)), (first, last))[random.integers(3)]
        rows = path[first : last + 1]
        angle = _TILT * random.normal()
        for y in (POSITION + 1, VELOCITY + 1):
            turned = (rows[:, y] + 1j * rows[:, y + 1]) * np.exp(1j * angle)
            rows[:, y], rows[:, y + 1] = turned.real, turned.imag
        return path

    def kicked(self, draft: Draft, _: Sequence[Draft]) -> Array | None:
        """With a new burn, after or before which it coasts where it will for a while."""
        random = self.random
        path = draft.path
        first, last = np.sort(random.integers(1, len(path) - 1, 2))
        last = min(last, first + _KICKED_ROWS) + 1
        forward = random.random() < 0.5 or last == len(path) - 1
        coast = path[first if forward else last].copy()
        typical = _KICK * min(self.request.unit, draft.cost)
        coast[VELOCITY:DURATION] += typical * random.normal(size=3) * np.exp(random.normal())
        coast[DURATION] = (path[last, TIME] - path[first, TIME]) * (1 if forward else -1)
        new = np.vstack([path[:first], coast, path[last:]])
        new[[first, first + 1], BURN] = 1.0
        return new

    def of(self, draft: Draft, partners: Sequence[Draft]) -> Array | None:
        """A guess made from a draft in one of the ways, at random; None if that way does not suit it.

        Splices and extensions better the cheapest draft most often for their work, and so are drawn most.
        """
        ways = [self.spliced] * 3 + [self.extended] * 2 + [self.reburnt, self.retimed, self.tilted, self.kicked]
        return ways[self.random.integers(len(ways))](draft, partners)
