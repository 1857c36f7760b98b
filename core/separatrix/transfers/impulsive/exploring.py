"""Guesses from random arcs: halves from both ends that nearly meet, and branches from good drafts to such halves."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array
from separatrix.kernels.impulses.records import BURN, DURATION, POSITION, TIME, VELOCITY
from separatrix.models.elements import length
from separatrix.trajectories.ends.conics import ConicEnd
from separatrix.transfers.impulsive.arcs.aiming import aimed_pairs
from separatrix.transfers.impulsive.arcs.bundles import Bundle, Halves, followed, grow_bundles
from separatrix.transfers.impulsive.arcs.kicks import kicks, log_uniform
from separatrix.transfers.impulsive.arcs.matching import Pairs, best_pairs, nearest_pairs
from separatrix.transfers.impulsive.drafts import Draft, paths_of_pairs
from separatrix.transfers.impulsive.request import BACKWARD, FORWARD, Request

USUAL_APSES = 24
_TIPS_OF_AN_ARC = 30  # on average: of more, the dearest are left out
_LAST_BRANCH = 0.75  # of a draft's flight time: a later branch would only rejoin the draft
_BRANCH_BURNS = 0.03, 0.5  # of the cost at stake: after a smaller one the arc would follow its draft
_LAST_FORWARD_ROW = 3  # in a path of two halves; the next is the first of the backward half


class Exploration(NamedTuple):
    """So many `arcs` from each end, each followed for so many `apses` about either body, give so many `guesses`."""

    arcs: int
    guesses: int
    apses: int = USUAL_APSES
    mirrored: bool = False


@dataclass
class Explorer:
    """It grows the bundles of an end when they are first needed, and counts all its `arcs`."""

    request: Request
    exploration: Exploration
    random: np.random.Generator
    arcs: int = 0
    _grown: dict[int, tuple[list[Bundle], Halves]] = field(default_factory=dict)

    def _from_the_end(self, direction: int) -> tuple[list[Bundle], Halves]:
        """The bundles of a direction, and their halves. The cheaper one of those is, the likelier it is to be kept."""
        if direction not in self._grown:
            count = self.exploration.arcs
            bundles = grow_bundles(self.request, direction, count, self.exploration.apses, self.random)
            halves = Halves.joined([bundle.halves for bundle in bundles])
            if len(halves) > _TIPS_OF_AN_ARC * count:
                ranks = np.argsort(np.argsort(halves.costs)) / len(halves)
                halves = halves[np.sort(np.argsort(ranks + self.random.random(len(halves)))[: _TIPS_OF_AN_ARC * count])]
            self._grown[direction] = bundles, halves
            self.arcs += count * len(bundles)
        return self._grown[direction]

    def first_guesses(self) -> Array:
        """Paths (N, rows, columns), the most promising first: matched halves, and arcs aimed at halves from a conic."""
        request = self.request
        count = self.exploration.guesses
        forward, backward = (self._from_the_end(direction)[1] for direction in (FORWARD, BACKWARD))
        pairs = [nearest_pairs(request, forward, backward, mirrored=self.exploration.mirrored)]
        for direction in (FORWARD, BACKWARD):
            other = request.end(-direction)
            if isinstance(other, ConicEnd) and other.turns_freely:
                body = request.system.place_of(other.body)
                apses = Halves.joined([bundle.apses[body] for bundle in self._from_the_end(direction)[0]])
                pairs.append(aimed_pairs(request, direction, apses, count))
        return paths_of_pairs(request, best_pairs(request, Pairs.joined(pairs), count))

    def _forks(self, drafts: Sequence[Draft], direction: int) -> tuple[Array, Halves]:
        """Random rows of the drafts' paths (N, 2), as the draft and the row; and halves that leave them by a burn."""
        random = self.random
        tables = []
        for index, draft in enumerate(drafts):
            path = draft.path
            root = path[0 if direction == FORWARD else -1, :DURATION]
            spent = np.cumsum(path[:, BURN])
            rows = 1 + np.flatnonzero(np.abs(path[1:-1, TIME] - root[TIME]) < _LAST_BRANCH * draft.duration)
            costs = spent[rows] if direction == FORWARD else spent[-1] - spent[rows]
            tables.append(
                (np.c_[np.full(len(rows), index), rows], np.tile(root, (len(rows), 1)), path[rows, :DURATION], costs)
            )
        columns = [np.concatenate(column) for column in zip(*tables, strict=True)]
        chosen = random.integers(len(columns[0]), size=self.exploration.arcs) if len(columns[0]) else np.empty(0, int)
        forks, roots, starts, spent = (column[chosen] for column in columns)
        sizes = self.request.at_stake(drafts[0].cost) * log_uniform(*_BRANCH_BURNS, len(forks), random)
        changes = kicks(self.request, starts[:, POSITION:], random)
        starts[:, VELOCITY:] += changes * (sizes / length(changes))[:, None]
        halves = Halves.leaving(roots, starts, spent + sizes)
        return forks, replace(halves, marks=halves.marks | self.request.marks_needed)

    def branches(self, drafts: Sequence[Draft], count: int) -> list[Array]:
        """Paths that keep the start or the end of a draft, and find a new way between that and the other end."""
        request = self.request
        direction = FORWARD if self.random.random() < 0.5 else BACKWARD
        forks, leaving = self._forks(drafts, direction)
        if not len(forks):
            return []
        branches = followed(request, direction, leaving, self.exploration.apses, self.random).halves
        self.arcs += len(forks)
        halves = branches, self._from_the_end(-direction)[1]
        pairs = best_pairs(request, nearest_pairs(request, *halves[::direction], mirrored=direction == BACKWARD), count)
        paths = []
        origins = (pairs.forward if direction == FORWARD else pairs.backward).origins
        for new, (index, row) in zip(paths_of_pairs(request, pairs), forks[origins].tolist(), strict=True):
            old = drafts[index].path
            if direction == FORWARD:
                paths.append(np.vstack([old[:row], new[_LAST_FORWARD_ROW:]]))
            else:
                paths.append(np.vstack([new[: _LAST_FORWARD_ROW + 2], old[row:]]))
                paths[-1][_LAST_FORWARD_ROW + 2, BURN] = 1.0
        return paths
