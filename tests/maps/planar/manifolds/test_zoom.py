from functools import cache

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.maps.planar.arcs.connections import connection_through
from separatrix.maps.planar.manifolds.zoom import zoom_manifolds
from separatrix.maps.window import Window

SIZE = np.array([600, 400])
BESIDE_L1 = (0.735, 0.02)
CHAOS = (0.2, 0.9)


@pytest.fixture(scope="module")
def zoomed(result, manifolds):
    @cache
    def zoom(centre, magnification, strands=8):
        half = 0.5 * result.study.bounds.size / magnification
        view = Window(*np.column_stack([centre - half, centre + half]).ravel())
        pair = [manifolds["L1-lyapunov", "unstable"], manifolds["DRO-p3", "stable"]]
        return view, pair, zoom_manifolds(pair, view, tuple(SIZE), strands=strands)

    return zoom


def pixels(view, points):
    return view.fractions(points) * SIZE


@pytest.mark.parametrize(("centre", "magnification"), [(BESIDE_L1, 100), (CHAOS, 1e5), (BESIDE_L1, 1.5e9)])
def test_every_new_segment_gives_a_true_arc_through_its_own_pixel(zoomed, centre, magnification):
    view, _, zooms = zoomed(centre, magnification)
    rng = np.random.default_rng(0)
    for zoom in zooms:
        assert len(zoom.manifold) > zoom.first
        for number in rng.integers(zoom.first, len(zoom.manifold), 4).tolist():
            arc = sx.arc_on(zoom.manifold, number)
            judge.assert_sound(arc)
            start, end = pixels(view, zoom.manifold.segments["ends"][number]) - pixels(view, arc.point)
            assert abs(np.linalg.det([start, end])) / np.linalg.norm(end - start) < 1.0
            assert arc.flight == pytest.approx(zoom.manifold.segments["flight"][number].mean(), abs=0.2)


def test_new_strands_meet_in_connections_at_a_view_a_billionth_wide(zoomed):
    view, _, (leaving, arriving) = zoomed(BESIDE_L1, 1.5e9)
    pairs, shares = leaving.manifold.index.crossings(arriving.manifold.segments["ends"][arriving.first :])
    chosen = np.flatnonzero(pairs[:, 0] >= leaving.first)[0]
    numbers = int(pairs[chosen, 0]), int(pairs[chosen, 1]) + arriving.first
    arc = connection_through(leaving.manifold, arriving.manifold, numbers, tuple(shares[chosen]))
    judge.assert_sound(arc)
    assert view.widened(0.05).contains(arc.point)


def test_refined_curves_have_no_corners_and_no_loose_ends(zoomed):
    view, _, zooms = zoomed(CHAOS, 100)
    for zoom in zooms:
        ends = pixels(view, zoom.manifold.segments["ends"][zoom.first :])
        bulges = zoom.manifold.segments["bulge"][zoom.first :] / view.size * SIZE
        assert 0.25 * np.abs(bulges).max() < 0.2
        points = ends.reshape(-1, 2)
        inside = ((points > 2) & (points < SIZE - 2)).all(axis=1)
        chords = ends[:, 1] - ends[:, 0]
        offsets = points[:, None] - ends[:, 0]
        fractions = np.clip((offsets * chords).sum(axis=2) / np.maximum((chords**2).sum(axis=1), 1e-300), 0, 1)
        distances = np.linalg.norm(offsets - fractions[..., None] * chords, axis=2)
        distances[np.arange(len(points)), np.arange(len(points)) // 2] = np.inf  # each end lies on its own segment
        assert inside.sum() > 100
        assert distances[inside].min(axis=1).max() < 1.0


def test_no_stored_strand_is_lost_and_new_ones_are_added(zoomed):
    view, pair, zooms = zoomed(CHAOS, 100)
    _, _, refined = zoomed(CHAOS, 100, 0)
    diagonals = view.at(np.array([[(0, 0), (1, 1)], [(0, 1), (1, 0)]], float))

    def crossings(manifold, first):
        pairs, shares = manifold.index.crossings(diagonals)
        return (pairs[:, 1] + shares[:, 1])[pairs[:, 0] >= first]

    for stored, plain, grown in zip(pair, refined, zooms, strict=True):
        before = crossings(stored, 0)
        after = crossings(plain.manifold, plain.first)
        assert len(before)
        assert np.abs(before[:, None] - after).min(axis=1).max() < 0.02
        assert len(crossings(grown.manifold, grown.first)) > len(after)
        assert np.array_equal(grown.manifold.segments[: len(stored)], stored.segments)


def test_a_window_that_no_spacecraft_can_reach_stays_empty(manifolds):
    (zoom,) = zoom_manifolds([manifolds["L1-lyapunov", "unstable"]], (0.7, 0.701, 2.0, 2.001))
    assert len(zoom.manifold) == zoom.first


def test_manifolds_of_two_maps_are_refused(manifolds, perigees):
    with pytest.raises(sx.InputError, match="one map"):
        zoom_manifolds([manifolds["L1-lyapunov", "unstable"], perigees.manifolds[0]], (0, 1, 0, 1))


def test_a_periapsis_map_is_refined_across_its_wrap(perigees):
    manifold = perigees.manifolds[0]
    ends = manifold.segments["ends"][:, 0]
    height = ends[np.abs(ends[:, 0]).argmax(), 1]
    view = Window(np.pi - 0.05, np.pi + 0.05, height - 0.005, height + 0.005)
    (zoom,) = zoom_manifolds([manifold], view, strands=3)
    assert len(zoom.manifold) > zoom.first
    judge.assert_sound(sx.arc_on(zoom.manifold, len(zoom.manifold) - 1))
