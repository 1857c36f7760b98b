"""Keep the canvases in step with the document, and pass their clicks to the tool in use."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from PyQt6.QtCore import QObject, QPoint, Qt, pyqtSignal

from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.window import Window
from separatrix.scenes.shapes import Track
from separatrix.store.codec import codec_for
from separatrix_app.document.selection import selection_of
from separatrix_app.scene.pointer import Pointer
from separatrix_app.scene.space_view import SpaceView
from separatrix_app.workbench import Workbench

_PREVIEW_WIDTH = 1.5  # pixels
_ON_TOP = 50  # the order of the selection's layers
_SAME_ENERGY = 1e-6  # a path whose C varies by less has one forbidden region
_MAP_COMMANDS = ("Whole map", "Go to", "Map as a figure…")
_SPACE_COMMANDS = ("3-D view as a figure…", "Flight as an animation…")


@lru_cache(maxsize=1)
def _reachable(pmap: PoincareMap, view: Window) -> bool:
    return bool(pmap.allowed(view.pixels(200, 41)).any())


class Display(QObject):
    """`offered` says what a click would do, and `moved` gives the point of the section under the cursor, or None."""

    offered = pyqtSignal(str, arguments=["text"])
    moved = pyqtSignal(object, arguments=["point"])

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self.document = document = bench.document
        self._framing: object = None
        self._has_selected = False
        self._menu_position: QPoint | None = None
        document.map_switched.connect(self._show_map)
        document.loaded.connect(bench.map_view.fit, bench.stage.fit)
        document.result_changed.connect(self._show_map, self._show_notice)
        document.layers_changed.connect(self._show_map, self._show_notice)
        document.look_changed.connect(self._show_look)
        document.selection_changed.connect(self._show_selection, self._show_notice)
        document.preview_changed.connect(self._show_preview)
        document.time_changed.connect(lambda: bench.stage.view.set_time(document.time))
        bench.workspace_changed.connect(self._show_flight)
        bench.tool_changed.connect(self._take_tool)
        bench.jobs.ended.connect(self._open_map_menu)
        bench.jobs.changed.connect(self._show_notice)
        bench.map_view.settled.connect(self._show_notice)
        bench.map_view.hovered.connect(self._hover_map)
        bench.map_view.clicked.connect(self._click_map)
        bench.map_view.drag_handlers.append(lambda *drag: bool(bench.tool and bench.tool.drag(*drag)))
        bench.map_view.menu_requested.connect(self._map_menu)
        for view in bench.stage.views:
            view.hovered.connect(partial(self._hover_space, view))
            view.clicked.connect(self._click_space)
            view.menu_requested.connect(self._space_menu)
            view.time_changed.connect(document.set_time)
        bench.remember("selection", self._storable_selection, bench.select)
        bench.remember("map view", lambda: bench.map_view.view, bench.map_view.set_view)
        bench.remember("3-D views", lambda: [view.state() for view in bench.stage.views], self._restore_cameras)
        self._show_look()
        self._show_map()

    def _storable_selection(self) -> object:
        return self.document.item if codec_for(self.document.item) else None

    def _restore_cameras(self, states: list[dict[str, Any]]) -> None:
        self.bench.stage.hold_camera()
        for view, state in zip(self.bench.stage.views, states, strict=True):
            view.restore(state)

    # From the document to the canvases

    def _show_look(self) -> None:
        for view in (self.bench.map_view, *self.bench.stage.views):
            view.set_look(self.document.palette, self.document.physical)

    def _show_map(self) -> None:
        self.bench.map_view.show_map(self.document.result, self.document.layers, self.document.chosen)

    def _show_selection(self) -> None:
        selection = self.document.selection
        self._show_flight()
        self.bench.map_view.set_layer("selection", selection.map_shapes() if selection else [], order=_ON_TOP)
        self.bench.draw("selection", selection.space_shapes() if selection else [], order=_ON_TOP)
        framing = selection.framing if selection else self.document.system
        if framing != self._framing:
            self._framing = framing
            self.bench.stage.fit()

    def _show_flight(self) -> None:
        selection = self.document.selection
        view = self.bench.stage.view
        view.set_system(selection.system if selection else self.document.system, self._jacobi())
        view.set_spacecraft(selection.path if selection else None)
        view.set_time(self.document.time)

    def _jacobi(self) -> float | None:
        """The C whose forbidden region is drawn beside the map."""
        selection = self.document.selection
        if self.bench.workspace != "Map":
            return None
        if selection is None or selection.path is None:
            return self.document.result.study.jacobi
        values = selection.system.jacobi(selection.path.states[[0, -1]])
        return float(values.min()) if np.ptp(values) < _SAME_ENERGY else None

    def _show_preview(self) -> None:
        preview = self.document.preview
        shapes = []
        if preview and preview.path and preview.item is not self.document.item:
            shapes = [Track(preview.path, "text", _PREVIEW_WIDTH, plain=True, opacity=0.8)]
        alone = self.document.selection is None and self.bench.workspace == "Map"
        self.bench.draw("preview", shapes, framed=alone, order=_ON_TOP - 1)
        if shapes and alone:
            self.bench.stage.fit()

    def _show_notice(self) -> None:
        self._has_selected |= self.document.selection is not None
        self.bench.map_view.set_notice(self._notice())

    def _notice(self) -> str:
        document = self.document
        result = document.result
        if self.bench.jobs.running("compile") and not result.image:
            return "Preparing the engine. This takes about half a minute on the first launch only."
        if not (result.image or self.bench.jobs.running("extract")) and document.layers.background == "image":
            return "This map has not been computed. Press Continue, above, to begin."
        if "orbits" in result.finished and not len(result.orbits):
            return result.summary
        if not _reachable(result.pmap, self.bench.map_view.view):
            return "No spacecraft of this energy can be in this view; Home shows the whole map"
        if document.chosen is not None:
            return f"The filter under Orbits shows {len(document.chosen):,} of {len(result.orbits):,} orbits"
        if result.featured and not self._has_selected:
            return "Click a blue or red curve, or where the two meet"
        return ""

    # From the canvases to the tools

    def _take_tool(self) -> None:
        if tool := self.bench.tool:
            pointing = tool.name == "Select"
            self.bench.map_view.setCursor(Qt.CursorShape.ArrowCursor if pointing else Qt.CursorShape.CrossCursor)
            self.offered.emit(tool.hint)

    def _hover_map(self, pointer: Pointer | None) -> None:
        self.moved.emit(pointer.point if pointer else None)
        if self.bench.tool:
            self.offered.emit(self.bench.tool.hover(pointer))

    def _click_map(self, pointer: Pointer) -> None:
        if self.bench.tool:
            self.bench.tool.click(pointer)

    def _map_menu(self, pointer: Pointer) -> None:
        """What is under the cursor is selected first, which for a curve takes a job."""
        bench = self.bench
        if pointer.hit and bench.tool and bench.tool.name == "Select":
            bench.tool.click(pointer)
        elif self.document.preview:
            bench.select(self.document.preview)
        self._menu_position = pointer.position
        self._open_map_menu()

    def _open_map_menu(self, _: object = None) -> None:
        position = self._menu_position
        if position is not None and not self.bench.jobs.running("pick"):
            self._menu_position = None
            self.bench.show_menu(position, commands=_MAP_COMMANDS)

    def _hover_space(self, view: SpaceView, pointer: Pointer | None) -> None:
        item = pointer.item if pointer else None
        selection = None if item is None else selection_of(item, self.document)
        view.show_tip(selection.title if selection else "")
        self.bench.preview(selection)

    def _click_space(self, pointer: Pointer) -> None:
        if pointer.item is not None and pointer.item is not self.document.item:
            self.bench.select(pointer.item)
        elif pointer.time is not None:
            self.document.set_time(pointer.time)

    def _space_menu(self, pointer: Pointer) -> None:
        """The spacecraft moves to the cursor, so that "from here" means there."""
        self._click_space(pointer)
        if pointer.time is not None:
            self.document.set_time(pointer.time)
        self.bench.show_menu(pointer.position, commands=_SPACE_COMMANDS)
