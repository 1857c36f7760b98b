"""The trajectory view with its controls: the frame, and the time slider."""

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from separatrix_app.canvases.trajectory import TrajectoryView
from separatrix_app.model.document import Document
from separatrix_app.panels.widgets import choice, icon, icon_button, label, quietly, row, slider

_FRAMES = {
    "Rotating": ("rotating", False),
    "Inertial": ("inertial", False),
    "Rotating, 3D": ("rotating", True),
    "Inertial, 3D": ("inertial", True),
}
_STEPS, _PLAY_MS = 1000, 30


class TrajectoryPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self.view = document, TrajectoryView(document)
        self.frame = choice(_FRAMES, "The frame in which the path is drawn", self._set_frame, 9)
        self.time = slider(
            _STEPS, 0, "Move the spacecraft along the path", lambda step: document.set_moment(step / _STEPS)
        )
        self.play, self.clock = icon_button("play", "Fly the path", self._toggle), label(name="faint")
        self.clock.setMinimumWidth(self.fontMetrics().horizontalAdvance("000.0 d"))
        self._timer = QTimer(self)
        self._timer.timeout.connect(lambda: self.time.setValue((self.time.value() + 3) % _STEPS))
        layout, controls = QVBoxLayout(self), row(self.frame, self.play, self.time, self.clock)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        controls.setContentsMargins(4, 2, 4, 2)
        layout.addWidget(self.view, 1)
        layout.addLayout(controls)
        document.selection_changed.connect(self._show)
        document.moment_changed.connect(self._show)
        document.family_changed.connect(self._face_family)
        document.tubes_changed.connect(self._face_tubes)
        self._show()

    def _set_frame(self, place: int) -> None:
        name, spatial = list(_FRAMES.values())[place]
        self.view.set_frame(name, spatial=spatial)

    def _face_family(self) -> None:
        if shown := self.document.family:
            self.frame.setCurrentText("Rotating" if shown.planar else "Rotating, 3D")
            self._set_frame(self.frame.currentIndex())

    def _face_tubes(self) -> None:
        if self.document.tubes:
            self.frame.setCurrentText("Rotating, 3D")
            self._set_frame(self.frame.currentIndex())

    def _toggle(self) -> None:
        if self._timer.isActive():
            self._timer.stop()
        else:
            self._timer.start(_PLAY_MS)
        self.play.setIcon(icon("pause" if self._timer.isActive() else "play"))

    def _show(self) -> None:
        path, moment = self.document.selection and self.document.selection.path, self.document.moment
        if not path and self._timer.isActive():
            self._toggle()
        self.time.setEnabled(bool(path))
        self.play.setEnabled(bool(path))
        self.clock.setText(f"{moment * path.times[-1] * path.system.time_days:,.1f} d" if path else "")
        with quietly(self.time):
            self.time.setValue(round(moment * _STEPS))
