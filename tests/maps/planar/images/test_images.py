import numpy as np
import pytest

import separatrix as sx
from separatrix.maps.planar.images.convolution import convolve_progressively
from separatrix.maps.planar.images.sketch import RoughMap, sketches


def at(image, points, field="colours"):
    values = getattr(image, field)
    columns, rows = (image.window.fractions(np.array(points)) * values.shape[1::-1]).astype(int).T
    return values[rows, columns].astype(float)


def test_nothing_is_drawn_in_the_forbidden_region(pmap, result):
    image = result.image
    forbidden = ~pmap.allowed(image.window.pixels(1024, 512))
    np.testing.assert_array_equal(image.fates == sx.Fate.FORBIDDEN, forbidden)
    assert (image.colours[forbidden] == 128).all()


def test_chaos_is_even_grey(result):
    sea = np.random.default_rng(0).uniform((0.6, -0.4), (0.8, 0.4), (3000, 2))
    assert (np.abs(at(result.image, sea) - 128).max(axis=1) <= 2).mean() > 0.995


def test_a_torus_has_one_colour_and_its_neighbours_others(pmap, result):
    tori = [at(result.image, pmap.iterate((x, 0), 200).points[0]) for x in np.linspace(-0.24, -0.12, 12)]
    along, between = (
        np.mean([torus.std(axis=0) for torus in tori]),
        np.std([torus.mean(axis=0) for torus in tori], axis=0),
    )
    assert between.mean() > 20
    assert between.mean() > 1.3 * along


def test_pictures_sharpen_and_do_not_depend_on_the_threads(pmap, runner):
    pictures = list(convolve_progressively(pmap, (0.2, 0.4, -0.7, 0.7), (160, 120), runner=runner))
    assert len(pictures) > 1
    assert not np.array_equal(pictures[0].colours, pictures[-1].colours)
    np.testing.assert_array_equal(pictures[-1].colours, sx.convolve(pmap, (0.2, 0.4, -0.7, 0.7), (160, 120)).colours)


@pytest.mark.parametrize("width", [1e-2, 1e-5, 1e-9])
def test_a_deep_zoom_shows_smooth_bands_that_follow_the_tori(pmap, width):
    """The direction of the torus through the centre is that of the return which lands nearest to it."""
    centre = np.array([-0.2, 0.5])
    image = sx.convolve(pmap, (-0.2 - width, -0.2 + width, 0.5 - 3 * width, 0.5 + 3 * width), (200, 200))
    assert image.regularity.min() == 255
    assert np.abs(np.diff(image.colours.astype(float), 2, axis=1)).mean() < 0.1 * image.colours.std()
    offsets = pmap.iterate(centre, 3000).points[0] - centre
    tangent = offsets[np.linalg.norm(offsets, axis=1).argmin()] / (1, 3)
    tangent /= np.linalg.norm(tangent)
    steps = np.linspace(-0.25, 0.25, 40)[:, None] * width * (1, 3)
    along = at(image, centre + steps * tangent).std(axis=0).mean()
    across = at(image, centre + steps * (tangent[1], -tangent[0])).std(axis=0).mean()
    assert along < 0.2 * across


def test_a_deep_zoom_tells_an_island_from_the_chaos_beside_it(pmap):
    image = sx.convolve(pmap, (0.35, 0.42, 0.2, 0.3), (192, 64))
    inside, outside = at(image, [(0.355, 0.25), (0.415, 0.25)], "regularity")
    assert (inside, outside) == (255, 0)
    assert not sx.convolve(pmap, (0.73, 0.74, 0.0, 0.04), (128, 96)).regularity.any()


def test_escape_is_shown_apart_from_chaos(pmap):
    fates = sx.convolve(pmap, (2.0, 3.0, -3.0, 3.0), (60, 60)).fates
    assert {sx.Fate.ESCAPING, sx.Fate.FORBIDDEN} <= set(fates.ravel())


def test_punctures_of_an_island_stay_in_it(pmap):
    points, seeds = sx.punctures(pmap, (0.28, 0.31, -0.05, 0.05), 10, 300)
    assert set(seeds) == set(range(10))
    assert np.ptp(points[seeds == 2], axis=0).max() < 0.01  # this seed is beside the centre


def test_an_impossible_image_is_refused(pmap):
    with pytest.raises(sx.InputError, match="reversed"):
        sx.convolve(pmap, (1, 0, -1, 1))
    with pytest.raises(sx.InputError, match="image width"):
        sx.convolve(pmap, (0, 1, -1, 1), (10**6, 100))


def test_the_sketch_of_the_first_launch_follows_the_true_map(pmap, result):
    window = result.study.bounds
    points = pmap.random_points(window, 300, np.random.default_rng(0))
    rough = RoughMap(pmap.system, pmap.jacobi).iterate(points).points
    assert np.nanmedian(np.abs(rough - pmap.iterate(points).points).max(axis=(1, 2))) < 1e-3
    forbidden, coarse = sketches(pmap, window, result.study.image.size, sx.Runner())
    np.testing.assert_array_equal(forbidden.fates == sx.Fate.FORBIDDEN, result.image.fates == sx.Fate.FORBIDDEN)
    regular = result.image.regularity[2::4, 2::4] > 128
    assert ((coarse.regularity > 128) == regular)[coarse.fates != sx.Fate.FORBIDDEN].mean() > 0.85
