"""Compute what a view of a part of a map needs, beyond what is stored with the map."""

from collections.abc import Iterator
from dataclasses import replace

from separatrix.figures.map_figure import MapFigure
from separatrix.maps.planar.images.convolution import convolve
from separatrix.maps.planar.images.punctures import punctures
from separatrix.maps.planar.manifolds.zoom import zoom_progressively
from separatrix.maps.window import Window
from separatrix.runner import Runner
from separatrix.scenes.map_scene import Detail, MapScene
from separatrix.scenes.rasters import image_raster, puncture_raster

# Below these magnifications, the corners and loose ends of the stored segments are lost in the crowd.
_LEAST_MAGNIFICATION = 3.0
_LEAST_FOR_SKELETON = 25.0
_NEW_STRANDS = 30  # of each prominent manifold
_MARGIN = 0.02  # of the view, on each side, so that curves run on past its edges


def needs_detail(scene: MapScene, view: Window) -> bool:
    """Whether a view is so narrow that the stored manifolds would show corners."""
    return scene.magnification(view) >= _LEAST_MAGNIFICATION


def details(scene: MapScene, view: Window, size: tuple[int, int], runner: Runner | None = None) -> Iterator[Detail]:
    """Ever more of the shown manifolds, refined for a view of `size` pixels.

    The featured ones and those brought forward come first, and gain new strands. The skeleton's are only refined.
    """
    window = view.widened(_MARGIN)
    zoomed = dict(scene.detail.zoomed) if scene.detail and scene.detail.window == window else {}
    batches = [(["forward", "featured"], _NEW_STRANDS)]
    if scene.magnification(view) >= _LEAST_FOR_SKELETON:
        batches.append((["skeleton"], 0))
    for roles, strands in batches:
        shown = dict.fromkeys(piece.manifold for role in roles for piece in scene.pieces(role))
        manifolds = [manifold for manifold in shown if manifold not in zoomed]
        for refined in zoom_progressively(manifolds, window, size, strands=strands, runner=runner):
            zoomed = zoomed | dict(zip(manifolds, refined, strict=True))
            yield Detail(window, zoomed)


def sharpened(
    figure: MapFigure,
    size: tuple[int, int] = (1600, 900),
    *,
    with_punctures: bool = False,
    runner: Runner | None = None,
) -> MapFigure:
    """The figure with curves, and an image or else a puncture plot, that are made for its own view."""
    scene = figure.scene
    result = scene.result
    view = figure.view
    settings = result.study.image
    if with_punctures:
        points, seeds = punctures(result.pmap, view, runner=runner)
        raster = puncture_raster(view, settings.size, points, seeds, scene.palette)
        scene = replace(scene, layers=replace(scene.layers, background="punctures"), rasters=(raster,))
    elif scene.layers.background == "image" and not (result.image and result.image.window == view):
        image = convolve(result.pmap, view, settings.size, settings.returns, settings.passes, runner=runner)
        scene = replace(scene, rasters=(image_raster(image, scene.palette),))
    if needs_detail(scene, view):
        for detail in details(scene, view, size, runner):
            scene = replace(scene, detail=detail)
    return replace(figure, scene=scene)
