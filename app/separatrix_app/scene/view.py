"""What the map and the 3-D scene share: named layers, a tip and a notice, and the mouse and the keyboard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from PyQt6.QtCore import QEvent, QPointF, QRect, Qt, pyqtSignal
from PyQt6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PyQt6.QtWidgets import QLabel, QWidget

from separatrix.scenes.style import Palette
from separatrix_app.scene.pointer import DragHandler, Pointer

_CLICK_SLACK = 4  # pixels that a press may move and still be a click
_ZOOM_PER_NOTCH = 1.3
_NOTCH = 120  # Qt's units of a wheel's turn
_KEY_STEP = 0.1  # of the view, for each press of an arrow
_TIP_OFFSET = 14
_ARROWS = {Qt.Key.Key_Left: (1, 0), Qt.Key.Key_Right: (-1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}
_ZOOM_KEYS = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}


@dataclass(frozen=True, eq=False)
class Layer:
    """Shapes that are set and cleared together. Layers of higher `order` lie on top."""

    shapes: tuple[Any, ...]
    order: float = 0.0
    framed: bool = True


class Glass(QWidget):
    """A clear sheet over a GL canvas, for text and handles. `paint` draws on it."""

    def __init__(self, parent: QWidget, paint: Callable[[QPainter], None]) -> None:
        QWidget.__init__(self, parent)  # PyQt's stubs would have the parent of a Glass be a Glass
        self._paint = paint
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint(painter)


class View(QWidget):
    """A canvas with layers.

    Attributes
    ----------
    hovered, clicked, menu_requested : signals
        Each carries a `Pointer`; `hovered` carries None when the cursor leaves.
    drag_handlers : list of DragHandler
        They are asked in turn about a drag with the left button. If none wants it, it moves the view.
    """

    hovered = pyqtSignal(object, arguments=["pointer"])
    clicked = pyqtSignal(object, arguments=["pointer"])
    menu_requested = pyqtSignal(object, arguments=["pointer"])
    view_changed = pyqtSignal(arguments=[])

    def __init__(self) -> None:
        super().__init__()
        self.layers: dict[str, Layer] = {}
        self.colours = Palette()
        self.physical = False
        self.drag_handlers: list[DragHandler] = []
        self.tip = self._floating_label("tip")
        self.notice = self._floating_label("notice")
        self.notice.setWordWrap(True)
        self._cursor = QPointF()
        self._pressed: QPointF | None = None
        self._drag_start: Pointer | None = None
        self._drag_handler: DragHandler | None = None
        self._dragging = False
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)

    def _floating_label(self, name: str) -> QLabel:
        label = QLabel(self)
        label.setObjectName(name)
        label.setTextFormat(Qt.TextFormat.PlainText)
        label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        label.hide()
        return label

    # What features call

    def set_layer(self, name: str, shapes: Sequence[Any], order: float = 0.0, *, framed: bool = True) -> None:
        """Show shapes in place of those that had this name. `fit` takes no notice of a layer that is not `framed`."""
        before = self.layers.get(name)
        if shapes:
            self.layers[name] = Layer(tuple(shapes), order, framed)
            self.layers = dict(sorted(self.layers.items(), key=lambda entry: entry[1].order))
        elif before:
            del self.layers[name]
        else:
            return
        self._layer_changed(name)

    @property
    def shapes(self) -> list[Any]:
        """Those of all layers, from the bottom up."""
        return [shape for layer in self.layers.values() for shape in layer.shapes]

    def set_look(self, palette: Palette, physical: bool) -> None:
        """Set the colours, and whether numbers are in km and days."""
        recoloured = palette != self.colours
        if recoloured or physical != self.physical:
            self.colours = palette
            self.physical = physical
            self._look_changed(recoloured=recoloured)

    def show_tip(self, text: str) -> None:
        """Show text beside the cursor; with none, hide it."""
        self.tip.setText(text)
        self.tip.adjustSize()
        left = self._cursor.x() + _TIP_OFFSET
        if left + self.tip.width() > self.width():
            left = max(self._cursor.x() - _TIP_OFFSET - self.tip.width(), 0)
        top = self._cursor.y() + _TIP_OFFSET
        if top + self.tip.height() > self.height():
            top = max(self._cursor.y() - _TIP_OFFSET - self.tip.height(), 0)
        self.tip.move(round(left), round(top))
        self.tip.setVisible(bool(text))
        self.tip.raise_()

    def set_notice(self, text: str) -> None:
        """Show a sentence over the canvas; with none, hide it."""
        area = self.area
        self.notice.setText(text)
        width = min(self.notice.fontMetrics().horizontalAdvance(text) + 24, area.width() - 16)
        height = self.notice.heightForWidth(width)
        self.notice.setGeometry(area.center().x() - width // 2, self._notice_top(height), width, height)
        self.notice.setVisible(bool(text))
        self.notice.raise_()

    # What each kind of view gives

    @property
    def area(self) -> QRect:
        """Where the canvas lies in this widget."""
        return self.rect()

    def fit(self) -> None:
        """Show all that there is to see."""
        raise NotImplementedError

    def pointer_at(self, position: QPointF) -> Pointer:
        """What lies at a position in this widget."""
        raise NotImplementedError

    def _dragged_to(self, start: Pointer, position: QPointF) -> Pointer:
        raise NotImplementedError

    def _drag_ended(self) -> None:
        """Let go of what `_dragged_to` has held."""

    def _pan(self, move: QPointF) -> None:
        raise NotImplementedError

    def _turn(self, move: QPointF) -> None:
        """What a plain drag with the left button does."""
        self._pan(move)

    def _zoom(self, factor: float, position: QPointF, modifiers: Qt.KeyboardModifier) -> None:
        raise NotImplementedError

    def _layer_changed(self, name: str) -> None:
        raise NotImplementedError

    def _look_changed(self, *, recoloured: bool) -> None:
        raise NotImplementedError

    def _notice_top(self, height: int) -> int:
        return self.area.top() + 8

    # Events

    def _with_event(self, pointer: Pointer, event: QMouseEvent) -> Pointer:
        return replace(pointer, position=event.globalPosition().toPoint(), modifiers=event.modifiers())

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.set_notice(self.notice.text())

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None:
            notches = (event.angleDelta().y() or event.angleDelta().x()) / _NOTCH
            self.tip.hide()
            self._zoom(_ZOOM_PER_NOTCH**-notches, event.position(), event.modifiers())

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        key = event.key() if event else 0
        area = self.area
        if key in _ARROWS:
            across, down = _ARROWS[Qt.Key(key)]
            self._pan(QPointF(across * area.width(), down * area.height()) * _KEY_STEP)
        elif key in _ZOOM_KEYS:
            factor = _ZOOM_PER_NOTCH ** -_ZOOM_KEYS[Qt.Key(key)]
            self._zoom(factor, area.toRectF().center(), Qt.KeyboardModifier.NoModifier)
        elif key == Qt.Key.Key_Home:
            self.fit()
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is None or event.buttons() != event.button():
            return  # a second button does not interrupt a drag
        self.setFocus(Qt.FocusReason.MouseFocusReason)
        self._cursor = event.position()
        self._pressed = event.position()
        self._dragging = False
        self._drag_start = None
        self._drag_handler = None

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is None:
            return
        position = event.position()
        if self._pressed is None or not event.buttons():
            self._cursor = position
            inside = self.area.contains(position.toPoint())
            self.hovered.emit(self._with_event(self.pointer_at(position), event) if inside else None)
            return
        left = bool(event.buttons() & Qt.MouseButton.LeftButton)
        beginning = not self._dragging
        if beginning and (position - self._pressed).manhattanLength() <= _CLICK_SLACK:
            return
        move = position - self._cursor
        self._cursor = position
        self._dragging = True
        if beginning:
            self.tip.hide()
            if left and self.drag_handlers:
                self._offer_drag(self._with_event(self.pointer_at(self._pressed), event), event)
        elif self._drag_handler and self._drag_start:
            self._drag_handler(self._drag_start, self._drag_pointer(self._drag_start, event), False)
        if self._drag_handler:
            return
        if left and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._turn(move)
        else:
            self._pan(move)

    def _drag_pointer(self, start: Pointer, event: QMouseEvent) -> Pointer:
        return self._with_event(self._dragged_to(start, event.position()), event)

    def _offer_drag(self, start: Pointer, event: QMouseEvent) -> None:
        self._drag_start = start
        now = self._drag_pointer(start, event)
        self._drag_handler = next((handler for handler in self.drag_handlers if handler(start, now, False)), None)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if event is None or event.buttons() or self._pressed is None:
            return
        handler = self._drag_handler
        start = self._drag_start
        last = self._drag_pointer(start, event) if handler and start else None
        self._pressed = None
        self._drag_handler = None
        self._drag_start = None
        self._drag_ended()
        if handler and start and last:
            handler(start, last, True)
        elif not self._dragging and self.area.contains(event.position().toPoint()):
            pointer = self._with_event(self.pointer_at(event.position()), event)
            if event.button() == Qt.MouseButton.LeftButton:
                self.clicked.emit(pointer)
            elif event.button() == Qt.MouseButton.RightButton:
                self.menu_requested.emit(pointer)

    def leaveEvent(self, event: QEvent | None) -> None:
        self.tip.hide()
        self.hovered.emit(None)
