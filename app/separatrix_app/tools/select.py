"""Select: hover lights up the nearest thing, and a click turns it into an orbit, an arc or a connection."""

from separatrix.arrays import Array
from separatrix_app.canvases.section import SectionView
from separatrix_app.canvases.shapes import Shape
from separatrix_app.jobs.operations import Operations
from separatrix_app.model.picking import Hit, pick


class SelectTool:
    hint = "Click a fixed point, a red or blue curve, or a place where red meets blue"

    def __init__(self, view: SectionView, operations: Operations) -> None:
        self.view, self.operations = view, operations

    def _hit(self, point: Array | None) -> Hit | None:
        return None if point is None or self.view.frame is None else pick(self.view.frame, point, self.view.pixel)

    def hover(self, point: Array | None) -> None:
        hit, lit, shapes = self._hit(point), self.view.document.palette.rgb("saddle"), []
        if hit:
            shapes = [Shape("segments", spot.manifold.segments["ends"][spot.segment], lit, 3.0) for spot in hit.spots]
            shapes.append(
                Shape(
                    "rings",
                    hit.orbit.points if hit.orbit else hit.point[None],
                    lit,
                    9.0 if len(hit.spots) == 1 else 15.0,
                )
            )
            self.view.show_tip(hit.tip, hit.point)
        else:
            self.view.tip.hide()
        self.view.set_overlay("hover", shapes)
        self.view.action_changed.emit(hit.action if hit else self.hint)

    def click(self, point: Array) -> None:
        hit = self._hit(point)
        if hit is None:
            self.view.document.select(None)
        elif hit.orbit:
            self.operations.select(hit.orbit)
        else:
            self.operations.build(hit.spots)

    def drag(self, start: Array, point: Array, *, done: bool) -> bool:
        return False
