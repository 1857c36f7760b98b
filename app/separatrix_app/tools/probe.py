"""Probe: the returns and path of the state under the cursor, live while the button is down."""

from separatrix.arrays import Array
from separatrix_app.canvases.section import SectionView
from separatrix_app.jobs.operations import Operations


class ProbeTool:
    hint = "Click or drag to follow a state; the right button pans"

    def __init__(self, view: SectionView, operations: Operations) -> None:
        self.view, self.operations = view, operations

    def hover(self, point: Array | None) -> None:
        allowed = point is None or self.view.document.result.pmap.allowed(point)
        self.view.action_changed.emit(self.hint if allowed else "No spacecraft of this energy can be here")

    def click(self, point: Array) -> None:
        self.operations.probe(point)

    def drag(self, start: Array, point: Array, *, done: bool) -> bool:
        self.click(point)
        return True
