"""Manifolds, which are most of a project. Two things are written only once, and no bit is lost.

A stable manifold is stored as its mirror image. Where that is an unstable manifold of the project, as it is on any
symmetric section, the two have equal arrays, and the file holds one. A segment that starts where the one before it
ends has no start of its own.
"""

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.planar.manifolds.manifold import PENDING, SEGMENT, Arrival, Limits, Manifold, Spacing
from separatrix.store.codec import Codec, Fields, fields_of, register

_MIRRORED = ("ends", "bulge")
_PAIRS = ("ends", "flight")  # which have a value at each end of a segment


def _by_name(records: Array, dtype: np.dtype) -> Array:
    """The records with another dtype, in which a field that they lack is zero."""
    if records.dtype == dtype:
        return records
    converted = np.zeros(len(records), dtype)
    for name in set(dtype.names or ()) & set(records.dtype.names or ()):
        converted[name] = records[name]
    return converted


def _encode(manifold: Manifold) -> Fields:
    columns = {name: manifold.segments[name] for name in SEGMENT.names or ()}
    mirror = tuple(manifold.pmap.section.mirror) if manifold.kind == "stable" and manifold.pmap.mirrored else None
    if mirror:
        for name in _MIRRORED:
            columns[name] = columns[name] * np.array(mirror, columns[name].dtype)
    ends = columns["ends"].view("<i8")  # compared as bits, which tell -0 from 0
    flights = columns["flight"].view("<i4")
    joined = np.zeros(len(manifold), bool)
    joined[1:] = (ends[1:, 0] == ends[:-1, 1]).all(axis=1) & (flights[1:, 0] == flights[:-1, 1])
    columns["joined"] = joined
    starts = {}
    for name in _PAIRS:
        starts[name] = columns[name][~joined, 0]
        columns[name] = columns[name][:, 1]
    crossings = columns.pop("crossing")  # the one column in which mirror images differ
    return fields_of(manifold) | {
        "segments": {"mirror": mirror, "columns": _records(columns), "starts": _records(starts), "crossing": crossings}
    }


def _records(columns: dict[str, Array]) -> Array:
    count = len(next(iter(columns.values())))
    records = np.empty(count, [(name, column.dtype, column.shape[1:]) for name, column in columns.items()])
    for name, column in columns.items():
        records[name] = column
    return records


def _segments(stored: Fields) -> Array:
    columns = stored["columns"]
    joined = columns["joined"]
    segments = np.empty(len(columns), SEGMENT)
    for name in SEGMENT.names or ():
        if name in _PAIRS:
            segments[name][:, 1] = columns[name]
            segments[name][1:, 0] = columns[name][:-1]
            segments[name][~joined, 0] = stored["starts"][name]
        else:
            segments[name] = stored[name] if name == "crossing" else columns[name]
    if stored["mirror"]:
        for name in _MIRRORED:
            segments[name] *= np.array(stored["mirror"], segments[name].dtype)
    return segments


def _decode(fields: Fields) -> Manifold:
    stored = fields["segments"]
    segments = _segments(stored) if isinstance(stored, dict) else _by_name(stored, SEGMENT)
    tables: Fields = {"segments": segments, "pending": _by_name(fields["pending"], PENDING)}
    return Manifold(**fields | tables)


register(Codec("manifold", Manifold, _encode, _decode))
register(Codec.of_dataclass("spacing", Spacing))
register(Codec.of_dataclass("arrival", Arrival))
register(Codec.of_dataclass("limits", Limits))
