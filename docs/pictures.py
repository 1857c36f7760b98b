"""Draw the manual's pictures by driving the real window. It needs a display; Xvfb will do.

python docs/pictures.py PROJECTS [--into FOLDER] [--size WIDTH HEIGHT] [--light] [--only PRESET ...]

PROJECTS is a folder for the presets' projects. Those that it lacks are computed, which takes some minutes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from driver import Driver, pause
from separatrix_app.window.launch import make_application, open_window, show_errors_in

L1, DRO = "L1-lyapunov", "DRO-p3"


def separatrix(*arguments):
    subprocess.run([sys.executable, "-m", "separatrix_app", *map(str, arguments)], check=True)


def shrink(image, path):
    image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(path, optimize=True)


def go_to(user, view):
    user.section.set_view(user.document.result.study.view(view))
    user.settle()


def earth_moon(user):
    window, orbits = user.window, user.document.result.orbits
    user.click_map(user.find_curve(user.manifold(L1, "stable")))
    yield "arc"
    go_to(user, "Moon")
    crossing = user.find_crossing(user.manifold(L1, "unstable"), user.manifold(DRO, "stable"))
    user.click_map(crossing)
    yield "connection"
    for point in (orbits[L1].points[0], crossing, orbits[DRO].points[np.argmax(orbits[DRO].points[:, 1])]):
        user.click_map(point)
        user.keys("A")
    user.hover((0.69, -0.58))
    user.click(window.itinerary.correct)
    yield "itinerary"
    state = np.array([0.8455137, -0.1859837])
    user.wheel(state, 4)
    user.keys("R")
    user.click_map(state)
    now = [arc for arc in user.document.transfers if arc.manoeuvre_crossing == 0 and not arc.impacts]
    user.click_map(min(now, key=lambda arc: arc.flight).point)
    yield "reroute"
    user.keys("S")
    go_to(user, None)
    user.show_tab(window.catalog)
    user.choose(window.catalog.family, "L2-halo-south")
    yield "catalog"


def enceladus(user):
    stable = user.manifold(DRO, "stable")
    go_to(user, "L3")
    user.click_map(user.find_curve(stable))
    go_to(user, "DRO")
    yield "capture"


def halos(user):
    user.show_tab(tubes := user.window.tubes)
    user.click(tubes.find_button)
    user.click_row(tubes.table, 0)
    yield "tubes"


def sun_earth(user):
    user.show_tab(panel := user.window.clusters)
    user.click(panel.run)
    yield "clusters"


def perigees(user):
    user.choose(user.window.layers.background, "Basins")
    user.settle(ignoring=())
    user.click_map((0.5, 0.4))
    yield "basins"


WALKS = {
    "earth-moon-2.96": (earth_moon, halos),
    "earth-moon-3.2": (),
    "saturn-enceladus": (enceladus,),
    "sun-earth-periapsis": (sun_earth,),
    "earth-moon-periapsis": (perigees,),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("projects", type=Path)
    parser.add_argument("--into", type=Path, default=Path(__file__).parent / "images")
    parser.add_argument("--size", type=int, nargs=2, default=(1366, 768))
    parser.add_argument("--light", action="store_true")
    parser.add_argument("--only", nargs="+", choices=WALKS, default=list(WALKS))
    given, application = parser.parse_args(), make_application()
    for folder in (given.projects, given.into):
        folder.mkdir(parents=True, exist_ok=True)
    for name in given.only:
        separatrix("extract", name, "-o", project := given.projects / f"{name}.sepx")
        if name in ("earth-moon-2.96", "earth-moon-3.2"):
            path = given.into / f"{name}.png"
            separatrix("render", project, "--skeleton", "--size", 1200, 700, "--force", "-o", path)
            shrink(Image.open(path), path)
        for walk in WALKS[name]:
            with tempfile.TemporaryDirectory() as os.environ["SEPARATRIX_HOME"]:
                user = Driver(open_window(project), given.size)
                show_errors_in(user.window)
                try:
                    user.keys("Ctrl+T") if given.light else user.settle()
                    for picture in walk(user):
                        pause(500)
                        user.settle(ignoring=())
                        shrink(Image.fromarray(user.pixels(user.window).astype("u1")), given.into / f"{picture}.png")
                finally:
                    user.window.shut_down(keep_unsaved=False)
                    user.window.close()
    application.quit()


if __name__ == "__main__":
    main()
