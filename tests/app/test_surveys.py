"""Apsis maps, basins, resonances and clusters, in the window and from the command line."""

import json

import numpy as np
import pytest
from PIL import Image

import judge
import separatrix as sx
from driver import until
from separatrix_app.cli.main import run


def opened(launch, tmp_path, result):
    sx.save_project(tmp_path / "apses.sepx", sx.Project((result,)))
    return launch(tmp_path / "apses.sepx")


def test_an_arc_a_basin_and_a_resonance_on_the_periapsis_map(launch, tmp_path, perigees):
    user = opened(launch, tmp_path, perigees)
    window, document = user.window, user.document
    user.click_map(user.find_curve(user.manifold("resonant-3-1", "stable")))
    judge.assert_sound(document.selection.item)
    assert "°" in window.place.text() and "angle" in window.inspector.facts

    user.choose(window.layers.background, "Basins")
    until(lambda: user.section.frame.scene.raster)
    assert window.layers.solver.isVisible() and any("fail" in text for text, _ in user.section.legend)
    user.click_map((0.5, 0.4))
    orbit, iterates = document.selection.item, document.selection.iterates
    assert orbit.kind == "centre" and len(iterates) > 3 and document.result.orbits[orbit.id] is orbit
    assert np.abs(orbit.points - iterates[-1]).max(axis=1).min() < 1e-5

    user.choose(window.layers.background, "No background")
    user.type(window.orbits.search, "5:2")
    user.click(window.orbits.resonance)
    assert document.selection.item.crossings == 5 and "the centre resonant-5-2" in document.message


def test_a_cluster_is_isolated_from_the_gallery_or_the_map_and_joins_an_itinerary(launch, tmp_path):
    study = sx.load_study("sun-earth-periapsis").changed(clusters={"grid": (120, 120), "min_cluster_size": 30})
    user = opened(launch, tmp_path, sx.MapResult(study))
    panel, document, gallery = user.window.clusters, user.document, user.window.clusters.gallery
    user.show_tab(panel)
    user.click(panel.run)
    found, before = document.clusters.clusters, user.pixels(user.section)
    assert gallery.count() == len(found) > 10
    user.click(gallery.viewport(), gallery.visualItemRect(gallery.item(2)).center())
    assert document.clusters.isolated == 2 and user.window.inspector.title.text() == "Medoid of cluster 3"
    assert user.pixels(user.section).sum() < before.sum()

    user.click_map(found.descriptions.states[found.medoids[0], :2])
    assert document.clusters.isolated == gallery.currentRow() == 0
    user.type(panel.fields["min_cluster_size"], "150")
    assert document.clusters.clusters.descriptions is found.descriptions and gallery.count() < len(found)
    user.choose(user.window.layers.background, "Fates")
    assert "leaves by L2" in dict(user.section.legend)
    user.keys("A")
    assert judge.worst_gap(study.system.mu, document.itinerary.legs[0].nodes) < 1e-8


def test_the_cluster_command_gives_the_papers_counts(capsys, tmp_path):
    assert run(["cluster", "sun-earth-periapsis", "--json", "-o", str(tmp_path / "c.png")]) == 0
    counts = json.loads(capsys.readouterr().out)
    assert counts["points"] == pytest.approx(31_500, rel=0.03) and 30 <= counts["clusters"] <= 38
    assert counts["noise"] < 0.08 * counts["points"] and len(Image.open(tmp_path / "c.png").getcolors(10**6)) > 30


def test_the_resonance_and_basins_commands(capsys):
    assert run(["resonance", "jupiter-europa", "2:3", "--json"]) == 0
    assert [orbit["resonance"] for orbit in json.loads(capsys.readouterr().out)["orbits"]] == [[2, 3]] * 2
    assert run(["basins", "earth-moon-periapsis", "--size", "20", "20"]) == 0
    assert "Newton converges from" in capsys.readouterr().out
    assert run(["resonance", "jupiter-europa", "2:4"]) == 2 and "lowest terms" in capsys.readouterr().err
