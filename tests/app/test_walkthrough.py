"""The main jobs from end to end, by mouse and keys."""

import json
import re

import numpy as np
import pytest
from PyQt6.QtWidgets import QMessageBox

import judge
import separatrix as sx
from driver import until

L1, DRO = "L1-lyapunov", "DRO-p3"


def assert_drawn(user, arc):
    """The trajectory view shows the arc's path, and little else in that colour."""
    view = user.window.trajectory.view
    lit, states = user.coloured(view, "selected", 90), arc.path().states
    places = [view.position_of(state) for state in states[np.linspace(0, len(states) - 1, 60).astype(int)]]
    near = [lit[int(at.y()) - 2 : int(at.y()) + 3, int(at.x()) - 2 : int(at.x()) + 3].any() for at in places]
    assert np.mean(near) > 0.9
    assert lit.mean() < 0.15


def test_a_launch_computes_the_default_map_and_clicks_give_an_arc_and_a_connection(launch):
    user = launch()
    assert (user.document.result.study.system.name, user.document.result.study.jacobi) == ("earth-moon", 2.96)
    until(lambda: user.section.frame and user.section.frame.manifolds)
    assert user.window.jobs.running("extract")
    assert "Click" in user.section.notice.text()
    blue = user.find_curve(user.manifold(L1, "stable"))
    at = user.section.position_of(blue).toPoint()
    red, _, azure = np.moveaxis(user.pixels(user.section)[at.y() - 2 : at.y() + 3, at.x() - 2 : at.x() + 3], 2, 0)
    assert (azure - red).max() > 80
    assert not user.coloured(user.window.trajectory.view, "selected").any()

    user.click_map(blue)
    arc = user.document.selection.item
    assert (arc.origin, arc.destination.name) == (None, L1)
    assert np.abs((arc.point - blue) / user.section.pixel).max() < 6
    judge.assert_sound(arc)
    assert_drawn(user, arc)

    user.click_map(user.find_crossing(user.manifold(L1, "unstable"), user.manifold(DRO, "stable")))
    arc = user.document.selection.item
    assert (arc.origin.name, arc.destination.name) == (L1, DRO)
    judge.assert_sound(arc)
    assert_drawn(user, arc)
    assert user.window.jobs.running("extract")  # neither click waited for it


def test_a_stable_arc_shows_its_flight_time(user):
    point = user.find_curve(user.manifold(L1, "stable"))
    user.hover(point)
    estimate = re.fullmatch(r"Into L1-lyapunov\ndepth \d+, about ([\d.]+) days", user.section.tip.text())
    user.click_map(point)
    shown = float(re.search(r"([\d.]+) days", user.window.inspector.facts["Flight time"].text())[1])
    assert shown == pytest.approx(user.document.selection.item.flight_days, abs=0.005)
    assert shown == pytest.approx(float(estimate[1]), abs=0.7)


def test_a_connection_is_built_into_an_itinerary_corrected_exported_saved_and_reopened(launch, user, tmp_path):
    window, orbits = user.window, user.document.result.orbits
    crossing = user.find_crossing(user.manifold(L1, "unstable"), user.manifold(DRO, "stable"))
    for point in (orbits[L1].points[0], crossing, orbits[DRO].points[np.argmax(orbits[DRO].points[:, 1])]):
        user.click_map(point)
        user.click(window.inspector.add)
    assert [leg.label for leg in user.document.itinerary.legs] == [L1, f"{L1} → {DRO}", DRO]
    assert not user.document.itinerary.continuous

    user.click(window.itinerary.correct)
    corrected = user.document.itinerary
    assert corrected.continuous
    assert window.inspector.facts["Widest gap"].text() == "none"
    assert "Moved, km" in [column.title for column in window.itinerary.legs.content.columns]
    for name in ("trip.json", "trip.csv"):
        user.will_answer(tmp_path / name)
        user.click(window.itinerary.export)
    (arc,) = json.loads((tmp_path / "trip.json").read_text())["arcs"]
    assert judge.worst_gap(corrected.system.mu, arc["nodes"]) < 1e-8
    assert len((tmp_path / "trip.csv").read_text().splitlines()) > 100

    assert window.isWindowModified()
    user.keys("Ctrl+S")
    assert not window.isWindowModified()
    window.close()
    reopened = launch(user.document.path).document.itinerary
    assert (reopened.name, reopened.delta_v_mps) == (corrected.name, corrected.delta_v_mps)
    for before, after in zip(corrected.legs, reopened.legs, strict=True):
        assert (before.label, before.start, before.stop) == (after.label, after.start, after.stop)
        np.testing.assert_array_equal(before.nodes, after.nodes)


def test_a_spacecraft_is_placed_and_takes_an_option_within_its_budget(user):
    window, state = user.window, np.array([0.8455137, -0.1859837])
    user.wheel(state, 14)
    user.keys("R")
    user.type(window.menus.budget, "5")
    user.click_map(state)
    few = len(user.document.spacecraft.options)
    user.type(window.menus.budget, "20")
    options = user.document.spacecraft.options
    assert 0 < few < len(options) == window.transfers.table.model().rowCount()
    assert 15 < max(arc.delta_v_mps for arc in options) <= 20
    assert user.coloured(window.trajectory.view, "unstable", 90).any()  # the unchanged path

    safe = [arc for arc in options if arc.manoeuvre_crossing == 0 and user.section.view.contains(arc.point)]
    safe, tips = [arc for arc in safe if not arc.impacts], set()
    for arc in safe[:: len(safe) // 6]:
        user.hover(arc.point)
        tips.add(tip := user.section.tip.text())
        assert re.match(r"Reroute to .+\n[\d.]+ m/s \(.+ in vx\), [\d,.]+ days", tip)
    assert len(tips) >= 4
    user.click_map(arc.point)
    taken = user.document.selection.item
    assert tip.startswith(f"{taken.label}\n{taken.delta_v_mps:.2f} m/s")
    judge.assert_sound(taken)
    assert_drawn(user, taken)


def test_a_capture_is_picked_after_zooming_to_enceladus(launch, enceladus_path):
    user = launch(enceladus_path)
    orbit, wide = user.document.result.orbits[DRO], user.section.view.size
    user.wheel(orbit.points[0], 6)
    assert (user.section.view.size < wide / 4).all()
    user.click_map(user.find_curve(user.manifold(DRO, "stable")))
    arc = user.document.selection.item
    assert arc.destination is orbit
    assert arc.altitudes_km[1] > 0
    judge.assert_sound(arc)
    assert_drawn(user, arc)


def test_changing_c_drops_the_old_job_and_closing_ends_the_new_one(launch):
    user = launch()
    window, document = user.window, user.document
    until(lambda: len(document.result.orbits))
    (first,) = window.jobs.running("extract")
    user.type(window.study.energy.field, "3,1")
    left = document.project.maps[0]
    until(lambda: first.state == "cancelled" and len(document.result.orbits))
    assert document.project.maps[0] is left
    assert {orbit.jacobi for orbit in document.result.orbits} == {3.1}
    assert window.jobs.running("extract")
    threads = [*window.jobs.threads, *window.jobs.pool.threads]
    user.keys("Ctrl+Q")
    assert not window.isVisible()
    assert all(thread.isFinished() for thread in threads)


def test_closing_asks_before_an_edit_is_lost(user):
    user.click_map(user.document.result.orbits[L1].points[0])
    user.keys("A")
    user.will_answer(QMessageBox.StandardButton.Cancel)
    user.keys("Ctrl+Q")
    assert user.window.isVisible()
    user.will_answer(QMessageBox.StandardButton.Save)
    user.keys("Ctrl+Q")
    until(lambda: not user.window.isVisible())
    assert [leg.label for leg in sx.open_project(user.document.path).itineraries[0].legs] == [L1]
