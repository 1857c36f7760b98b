import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication
from scipy import ndimage

import separatrix as sx
from canvases import drag, frame_of, near_colour, uploads, wheel
from driver import pause, until
from separatrix.figures.sharpening import details
from separatrix.maps.window import Window
from separatrix.scenes.shapes import Segments
from separatrix.scenes.style import Layers, Palette
from separatrix_app.jobs.manager import Jobs
from separatrix_app.scene import renderer
from separatrix_app.scene.map_view import MapView

MOON = Window(0.68, 1.1, -0.6, 0.6)
NEAR_L1 = Window(0.7, 0.76, -1.0, 1.5)
FEATURED_MARKS = Layers(max_index=1.0, centre=False)


def open_map(result, window, layers):
    jobs = Jobs()
    view = MapView(jobs)
    view.jobs = jobs
    view.resize(640, 420)
    view.show_map(result, layers)
    view.set_view(window or view.view)
    view.show()
    assert QTest.qWaitForWindowExposed(view)
    drawn(view)
    return view


@pytest.fixture
def show(qtbot, monkeypatch):
    """Opens a map, drawn in one of the two ways."""
    views = []

    def opened(result, drawing, window=None, layers=None):
        monkeypatch.setenv("SEPARATRIX_DRAWING", drawing)
        views.append(open_map(result, window, layers or Layers()))
        qtbot.addWidget(views[-1], before_close_func=lambda view: view.jobs.shut_down())
        return views[-1]

    return opened


def drawn(view):
    until(lambda: view.drawing and not view.jobs.running())
    return frame_of(view)


def around(point, width):
    return Window(point[0] - 0.5 * width, point[0] + 0.5 * width, point[1] - width, point[1] + width)


def assert_alike(first, second):
    """The two ways smooth their lines differently, so they are compared through a slight blur."""
    differences = np.abs(ndimage.gaussian_filter((first - second).astype(float), (1.5, 1.5, 0))).max(axis=2)
    assert first.std() > 8
    assert differences.mean() < 2.0
    assert np.quantile(differences, 0.99) < 14


def test_a_pan_a_zoom_and_the_depth_slider_upload_nothing(show, result):
    with uploads() as sent:
        view = show(result, "gpu", MOON)
        assert sent
        sent.clear()
        frames = [frame_of(view)]
        for change in (
            lambda: drag(view, QPoint(300, 200), QPoint(360, 230)),
            lambda: wheel(view, QPoint(200, 220), 3),
            lambda: view.show_map(result, Layers(max_depth=4)),
            lambda: view.show_map(result, Layers(max_flight_days=30, stable=False)),
        ):
            change()
            frames.append(drawn(view))
            assert np.abs(frames[-1] - frames[-2]).mean() > 0.3
        pause(200)
        drawn(view)
        assert sent == []


@pytest.mark.parametrize("window", [None, MOON], ids=["whole", "moon"])
def test_the_gpu_and_the_fallback_draw_the_same_picture(show, result, window):
    views = [show(result, drawing, window) for drawing in ("gpu", "cached")]
    assert [view.on_gpu for view in views] == [True, False]
    assert_alike(*map(drawn, views))
    before = drawn(views[0])
    for view in views:
        view.set_look(Palette("light"), False)
        view.show_map(result, Layers(max_depth=6, impact=False, skeleton=window is not None))
    assert_alike(*map(drawn, views))
    with pytest.raises(AssertionError):
        assert_alike(before, drawn(views[1]))


def test_both_ways_agree_on_a_periapsis_map(show, perigees):
    views = [show(perigees, drawing) for drawing in ("gpu", "cached")]
    assert_alike(*map(drawn, views))


@pytest.mark.parametrize("drawing", ["gpu", "cached"])
def test_a_view_a_billionth_wide_is_exact(show, result, manifolds, drawing):
    """A stored segment is then millions of views long. Its line must still pass through the right pixels."""
    manifold = manifolds["L1-lyapunov", "unstable"]
    lengths = np.abs(np.diff(manifold.segments["ends"][:400], axis=1)[:, 0])
    sloping = (lengths[:, 1] < 1.5 * lengths[:, 0]) & ~manifold.impacts[:400]
    start, end = manifold.segments["ends"][np.argmax(lengths[:, 0] * sloping)].astype(np.longdouble)
    middle = (0.63 * start + 0.37 * end).astype(float)
    layers = Layers(background="none", stable=False, saddle=False, centre=False, body=False, fade=False)
    view = show(result, drawing, around(np.add(middle, (0, 1e-10)), 1e-9), layers)
    frame = drawn(view)
    ink = np.abs(frame - view.colours.rgb("chaos")).sum(axis=2)
    ink[ink < 6] = 0
    height, width = ink.shape
    heights = (ink * (height - 0.5 - np.arange(height))[:, None]).sum(axis=0) / ink.sum(axis=0)
    x = np.longdouble(view.view.left) + view.view.size[0] * (np.arange(width) + 0.5) / width
    y = start[1] + (x - start[0]) * (end[1] - start[1]) / (end[0] - start[0])
    assert np.abs(heights - (y - view.view.bottom) / view.view.size[1] * height).max() < 0.3
    assert view.pick(middle).spots[0].manifold is manifold


def test_a_highlight_is_exact_at_a_view_a_billionth_wide(show, result):
    centre = np.array([0.3141592653, 0.2718281828])
    view = show(result, "gpu", around(centre, 1e-9))
    corners = view.view.at(np.array([(0.25, 0.5), (0.75, 0.5)]))
    view.set_layer("selection", [Segments(corners, "selected", 3.0)])
    lit = near_colour(drawn(view), view.colours.rgb("selected"))
    rows, columns = np.nonzero(lit)
    assert (columns.min(), columns.max() + 1) == pytest.approx(np.array([0.25, 0.75]) * lit.shape[1], abs=2)
    assert rows.mean() + 0.5 == pytest.approx(0.5 * lit.shape[0], abs=0.6)


def test_refined_curves_are_drawn_and_picked_alike_both_ways(show, result):
    window = around((0.735, 0.02), 1e-9)
    views = [show(result, drawing, window, Layers(background="none")) for drawing in ("gpu", "cached")]
    empty = drawn(views[0])
    *_, detail = details(views[0].scene, window, (560, 360))
    for view in views:
        view.set_detail(detail)
    frames = [drawn(view) for view in views]
    assert_alike(*frames)
    changes = np.abs(frames[0] - empty).sum(axis=2)
    row, column = np.unravel_index(changes.argmax(), changes.shape)
    hit = views[0].pointer_at((views[0].area.topLeft() + QPoint(int(column), int(row))).toPointF()).hit
    spot = hit.spots[0]
    assert window.widened(0.05).contains(sx.arc_on(spot.manifold, spot.segment, spot.fraction).point)


def check_click(view, orbit):
    """The mark of an orbit is found in the picture, and clicked."""
    scale = view.devicePixelRatioF()
    rows, columns = np.nonzero(near_colour(drawn(view), view.colours.rgb("saddle"), 60))
    expected = view.position_of(orbit.points[np.argmin(orbit.points[:, 0])]) - view.area.topLeft().toPointF()
    own = np.hypot(columns / scale - expected.x(), rows / scale - expected.y()) < 12
    seen = (np.array([columns[own].mean(), rows[own].mean()]) + 0.5) / scale
    assert seen == pytest.approx([expected.x(), expected.y()], abs=1.0)
    clicks = []
    view.clicked.connect(clicks.append)
    for offset in (QPoint(3, 0), QPoint(0, 3), QPoint(0, -25)):
        position = view.area.topLeft() + QPoint(*seen.round().astype(int).tolist()) + offset
        QTest.mouseClick(view.windowHandle(), Qt.MouseButton.LeftButton, pos=position)
    assert [click.hit and click.hit.orbit for click in clicks] == [orbit, orbit, None]


@pytest.mark.parametrize("drawing", ["gpu", "cached"])
def test_a_click_takes_the_fixed_point_that_is_drawn_under_it(show, result, drawing):
    bare = replace(result, manifolds=(), image=None)
    check_click(show(bare, drawing, NEAR_L1, FEATURED_MARKS), result.orbits["L1-lyapunov"])


@pytest.mark.parametrize("scale", ["1.5", "2"])
def test_picking_at_other_scale_factors(result, tmp_path, scale):
    """Qt reads the factor once, so each needs a process."""
    bare = replace(result, manifolds=(), image=None)
    sx.save_project(tmp_path / "map.sepx", sx.Project((bare,)))
    environment = os.environ | {"QT_SCALE_FACTOR": scale, "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, __file__, tmp_path / "map.sepx"], env=environment, check=True, timeout=300)


def test_a_software_renderer_is_told_from_a_gpu(qapp, monkeypatch):
    assert renderer.is_software("llvmpipe (LLVM 15.0.6, 256 bits)")
    assert not renderer.is_software("Mesa Intel(R) Xe Graphics (TGL GT2)")
    monkeypatch.setenv("SEPARATRIX_DRAWING", "GPU")
    assert "on the GPU, by SEPARATRIX_DRAWING" in renderer.describe()
    monkeypatch.setenv("SEPARATRIX_DRAWING", "card")
    with pytest.raises(sx.InputError, match="cached"):
        renderer.chosen_drawing()


if __name__ == "__main__":
    application = QApplication([])
    for way in ("gpu", "cached"):
        os.environ["SEPARATRIX_DRAWING"] = way
        stored = sx.open_project(sys.argv[1]).maps[0]
        scaled = open_map(stored, NEAR_L1, FEATURED_MARKS)
        try:
            assert scaled.devicePixelRatioF() == float(os.environ["QT_SCALE_FACTOR"])
            check_click(scaled, stored.orbits["L1-lyapunov"])
        finally:
            scaled.jobs.shut_down()
            scaled.close()
