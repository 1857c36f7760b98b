"""Which drafts deserve more work: the cheapest for each flight time, and no two of one shape."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from separatrix.arrays import Array
from separatrix.transfers.impulsive.drafts import Draft

_FRACTION_OF_THE_SLOWEST = 0.55  # of the work goes to drafts that may take all the time allowed


def differences(draft: Draft, others: Sequence[Draft]) -> Array:
    """How much others (N,) differ from it in shape and in duration, as fractions of its own size and duration."""
    if not others:
        return np.empty(0)
    shapes = np.array([other.shape for other in others])
    durations = np.array([other.duration for other in others])
    size = np.linalg.norm(draft.shape - draft.shape.mean(axis=0), axis=1).max()
    apart = np.sqrt(((shapes - draft.shape) ** 2).sum(axis=2).mean(axis=1))
    return np.hypot(apart / size, durations / draft.duration - 1)


def distinct(
    drafts: Sequence[Draft], apart: float, segments: float = np.inf, known: Sequence[Draft] = ()
) -> list[Draft]:
    """The cheapest first, with so many `segments` in all, that differ by `apart` from each other and the `known`."""
    chosen: list[Draft] = []
    for draft in sorted(drafts, key=lambda draft: draft.cost):
        if segments <= 0:
            break
        if not (differences(draft, [*known, *chosen]) < apart).any():
            chosen.append(draft)
            segments -= draft.work
    return chosen


def hopeful(
    drafts: Sequence[Draft], limits: Array, apart: float, segments: float, known: Sequence[Draft] = ()
) -> list[Draft]:
    """`distinct` ones for each of the rising time `limits`, each with the limit for which it was chosen."""
    chosen = distinct(drafts, apart, _FRACTION_OF_THE_SLOWEST * segments, known)
    chosen = [replace(draft, limit=float(limits[-1])) for draft in chosen]
    for shorter, limit in zip([0.0, *limits], limits[:-1].tolist(), strict=False):
        fitting = [draft for draft in drafts if shorter < draft.duration <= limit]
        fraction = (1 - _FRACTION_OF_THE_SLOWEST) * segments / (len(limits) - 1)
        chosen += [replace(draft, limit=limit) for draft in distinct(fitting, apart, fraction, known)]
    return chosen


def batches(drafts: Sequence[Draft], segments: int) -> list[list[Draft]]:
    """Drafts of like size together, with about so many segments in each batch."""
    batches: list[list[Draft]] = []
    for draft in sorted(drafts, key=lambda draft: draft.segments):
        batch = batches[-1] if batches else []
        if not batch or (len(batch) + 1) * draft.segments > segments or draft.segments > 2 * batch[0].segments + 10:
            batches.append([draft])
        else:
            batch.append(draft)
    return batches
