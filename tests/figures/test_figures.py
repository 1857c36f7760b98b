from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from typer.testing import CliRunner

import separatrix as sx
from separatrix.figures.charts import Chart, Series
from separatrix.figures.plot import map_figure, space_figure
from separatrix.figures.saving import save_animation, save_figure
from separatrix.scenes.style import Palette
from separatrix_app.cli.main import application

SMALL = (640, 360)


def axes(**options):
    return Figure().add_subplot(**options)


def share_in(path, colour):
    return (np.abs(np.asarray(Image.open(path).convert("RGB")) - colour).max(axis=2) < 40).mean()


def drawn_points(ax):
    parts = [line.get_xydata() for line in ax.lines] + [
        path.vertices for collection in ax.collections for path in collection.get_paths()
    ]
    points = np.concatenate(parts)
    return points[np.isfinite(points).all(axis=1)]


@pytest.fixture(scope="module")
def figures(result, transfer):
    times = np.linspace(0, 1, 50)
    return {
        "map": map_figure(result, max_depth=4),
        "flight": space_figure(transfer),
        "chart": Chart("Time, days", "Altitude, km", (Series(times, times**2, legend="Moon"),)),
    }


@pytest.mark.parametrize("kind", ["map", "flight", "chart"])
def test_each_figure_is_written_in_each_format(figures, kind, tmp_path):
    for ending in ("png", "svg", "PDF"):
        save_figure(tmp_path / f"a figure.{ending}", figures[kind], SMALL)
    picture = Image.open(tmp_path / "a figure.png")
    assert picture.size == SMALL
    assert np.asarray(picture).std() > 5
    assert len(ElementTree.parse(tmp_path / "a figure.svg").findall(".//{*}path")) > 10
    assert (tmp_path / "a figure.PDF").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("name", "size", "cause"), [("map.txt", SMALL, ".svg"), ("map.png", (10, 400), "width")])
def test_a_bad_name_or_size_leaves_the_old_file_alone(figures, tmp_path, name, size, cause):
    (tmp_path / name).write_text("kept")
    with pytest.raises(sx.InputError, match=cause):
        save_figure(tmp_path / name, figures["map"], size)
    assert (tmp_path / name).read_text() == "kept"


def test_a_map_is_plotted_on_the_axes_passed_in_their_units(result):
    ax = axes()
    system = result.study.system
    assert result.plot(ax, view="Moon", units="km", max_depth=3) is ax
    assert ax.get_xlim() == pytest.approx(np.array([0.68, 1.1]) * system.length_km)
    assert ax.get_ylim() == pytest.approx(np.array([-0.6, 0.6]) * system.speed_mps / 1000)
    assert "km/s" in ax.get_ylabel()
    marks = np.concatenate([line.get_xydata() for line in ax.lines])
    crossings = result.orbits["L1-lyapunov"].points[:, 0] * system.length_km
    assert np.abs(marks[:, :1] - crossings).min() < 1e-6


def test_a_label_with_dollar_signs_stays_text(halos, tmp_path):
    save_figure(tmp_path / "halo.svg", space_figure(halos[0], label=r"$\broken{ & <b>$"), SMALL)
    ElementTree.parse(tmp_path / "halo.svg")
    assert "broken{ &amp; &lt;b&gt;$" in (tmp_path / "halo.svg").read_text(encoding="utf-8")


def test_an_orbit_is_drawn_where_it_is_on_the_plane_asked_for(halos):
    halo = halos[0]
    ax = halo.plot(axes(), plane="xz", units="km")
    nodes = halo.nodes[:, [1, 3]] * halo.system.length_km
    nearest = np.linalg.norm(drawn_points(ax)[:, None] - nodes, axis=2).min(axis=0)
    assert nearest.max() < 0.02 * np.ptp(nodes[:, 1])
    assert ax.get_ylabel().startswith("z")


def test_orbits_families_and_trajectories_plot_on_flat_and_spatial_axes(result, family, transfer, ascent):
    things = [result.orbits["DRO-p3"], family("L1-halo-north"), transfer, transfer.trajectory.path(), ascent.after]
    for thing in things:
        for projection in (None, "3d"):
            ax = axes(projection=projection)
            assert thing.plot(ax) is ax
            assert ax.lines or ax.collections
            ax.figure.draw_without_rendering()


def test_an_inertial_frame_takes_the_orbit_round_the_earth(halos):
    def spread(frame):
        return np.ptp(halos[0].plot(axes(), plane="xy", frame=frame).get_xlim())

    assert spread("P1-inertial") > 3 * spread("rotating")


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"unit": "km"}, "units"), ({"frame": "sun-rotating"}, "frame"), ({"colour": "nocolour"}, "colour")],
)
def test_a_bad_option_is_named(halos, options, cause):
    with pytest.raises(sx.InputError, match=cause):
        halos[0].plot(axes(), **options)


def test_a_flight_is_animated(halos, tmp_path):
    save_animation(tmp_path / "flight.gif", space_figure(halos[0], frame="inertial"), (400, 300), seconds=0.25)
    assert Image.open(tmp_path / "flight.gif").n_frames == 5


def test_render_keeps_its_flags(result, tmp_path):
    study = result.study.changed(image={"size": (96, 48), "returns": 20})
    project = tmp_path / "map.sepx"
    sx.save_project(project, sx.Project((replace(result, study=study),)))
    output = tmp_path / "map.png"

    def render(*flags):
        return CliRunner().invoke(application(), ["render", str(project), "-o", str(output), *flags])

    assert render("--skeleton", "--size", "640", "360", "--theme", "dark").exit_code == 0
    assert Image.open(output).size == SMALL
    assert share_in(output, Palette("dark").rgb("base")) > 0.2
    assert share_in(output, Palette("dark").rgb("unstable")) > 0.005
    assert "--force" in str(render().exception)
    narrow = "0.2,0.20001,0.9,0.90003"  # no stored segment comes into it
    assert render("--view", narrow, "--punctures", "--size", "640", "360", "--force", "--map", "1").exit_code == 0
    assert share_in(output, Palette("light").rgb("base")) > 0.2
    red, _, blue = np.moveaxis(np.asarray(Image.open(output), int)[60:280], -1, 0)  # clear of the legend
    assert (red - blue > 90).sum() > 300
