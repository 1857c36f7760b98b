"""Choose the map: one that the project has, or a new system, energy or section."""

from itertools import product

import numpy as np
from PyQt6.QtCore import QRectF, Qt, QTimer
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QFormLayout, QWidget

from separatrix.arrays import Array
from separatrix.dynamics.apsis import CHOICES
from separatrix.dynamics.system import System
from separatrix.formats.study_file import load_study, preset_names
from separatrix.study.settings import SectionSettings, Study
from separatrix.study.stages import stages_left
from separatrix_app.jobs.operations import Operations
from separatrix_app.panels.widgets import NumberField, button, choice, icon_button, quietly, row, slider

_STEPS = 400
_PLACES = np.array([0.0, 0.2, 0.4, 0.62, 0.8, 1.0])  # along the slider: its ends, and L4, L3, L2 and L1 between
_SETTLE_MS = 500


def _knots(system: System) -> Array:
    """The values of C at `_PLACES`. The marks are spread evenly, since for a small moon they all but coincide."""
    l1, l2, l3, l4, _ = system.lagrange_jacobi
    return np.array([l4 - 0.6 * (l1 - l4), l4, l3, max(l2, l3), l1, l1 + 0.6 * (l1 - l4)])


class _Marks(QWidget):
    """The Lagrange points' names under the slider."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(self.fontMetrics().height())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.setPen(self.palette().placeholderText().color())
        for place, name in zip(_PLACES[1:-1], ("L4,5", "L3", "L2", "L1"), strict=True):
            x = 7 + place * (self.width() - 14)
            painter.drawLine(int(x), 0, int(x), 2)
            painter.drawText(QRectF(x - 20, 2, 40, self.height()), Qt.AlignmentFlag.AlignHCenter, name)


class StudyPanel(QWidget):
    def __init__(self, operations: Operations) -> None:
        super().__init__()
        self.operations, self.document = operations, operations.document
        self._presets = preset_names()
        self._systems = [name for name in System.names() if name not in self._presets and name != "earth-moon"]
        self.maps = choice([], "The maps of this project; switching recomputes nothing", self.document.show_map)
        self.remove = icon_button("delete-outline", "Remove this map from the project", self.document.remove_map)
        self.system = choice([*self._presets, *self._systems], "Start from a preset study", self._open_system)
        self.section = choice([], "A plane and the direction through it, or an apsis", self._open_section)
        self.jacobi = NumberField("C", digits=13)
        self.jacobi.setToolTip("The Jacobi constant; press Enter to open its map")
        self.jacobi.returnPressed.connect(self._open_jacobi)
        self.slider = slider(_STEPS, 0, "The Jacobi constant; a gateway is open to the left of its mark", self._slid)
        self._settled = QTimer(self)
        self._settled.setSingleShot(True)
        self._settled.timeout.connect(lambda: None if self.slider.isSliderDown() else self._open_jacobi())
        self.slider.sliderReleased.connect(self._open_jacobi)
        self.resume = button("Continue computing", "Compute what this map still lacks", operations.extract)
        form = QFormLayout(self)
        form.setContentsMargins(8, 6, 8, 4)
        form.setVerticalSpacing(4)
        form.addRow(self.maps)
        form.addRow("System", self.system)
        form.addRow("Section", self.section)
        form.addRow("C", row(self.jacobi, None, self.remove))
        form.addRow(self.slider)
        form.addRow(_Marks())
        form.addRow(self.resume)
        self.document.map_switched.connect(self._show_study)
        self.document.result_changed.connect(self._show_resume)
        operations.jobs.changed.connect(self._show_resume)
        self._show_study()
        self._show_resume()

    def _sections(self) -> dict[str, SectionSettings]:
        study = self.document.result.study
        system, inner = study.system, study.system.hill_radius > 0.1
        planes = [("y = 0", "y", 0.0), *((f"x at {system.bodies[k]}", "x", system.centres[k]) for k in (1, 0))]
        sections = {
            f"v{axis} {sign} 0, {name}": SectionSettings(axis=axis, level=level, direction=direction)
            for name, axis, level in planes
            for sign, direction in ((">", 1), ("<", -1))
        }
        for kind, body, sense, (coordinates, shown) in product(
            CHOICES["kind"], system.bodies, CHOICES["sense"], (("xy", "x, y"), ("angle", "angle, a"))
        ):
            own = SectionSettings(kind=kind, body=body, sense=sense, coordinates=coordinates)
            sections[f"{kind.capitalize()}, {body}, {sense} ({shown})"] = own
        axis = study.section.keplerian_axis or round((1 / 3 if inner else 3 / 2) ** (2 / 3), 4)
        own = SectionSettings(kind="periapsis", coordinates="angle", keplerian_axis=axis)
        return sections | {f"Keplerian map, a = {axis:g}": own}

    def _show_study(self) -> None:
        project, study, sections = self.document.project, self.document.result.study, self._sections()
        self.maps.clear()
        self.maps.addItems(result.study.name or result.study.title.rpartition("–")[2] for result in project.maps)
        for place, result in enumerate(project.maps):
            self.maps.setItemData(place, result.study.title, Qt.ItemDataRole.ToolTipRole)
        self.maps.setCurrentIndex(project.current)
        self.remove.setEnabled(len(project.maps) > 1)
        names = [*self._presets, *self._systems]
        ending = f"{study.jacobi:g}" if study.pmap.section.flat else study.section.kind
        self.system.setPlaceholderText(study.system.name)
        self.system.setCurrentIndex(
            next((names.index(n) for n in (f"{study.system.name}-{ending}", study.system.name) if n in names), -1)
        )
        self.section.clear()
        self.section.setPlaceholderText(study.section_title)
        self.section.addItems(sections)
        self.section.setCurrentIndex(next((i for i, own in enumerate(sections.values()) if self._is_shown(own)), -1))
        self.jacobi.setText(f"{study.jacobi:.12g}")
        with quietly(self.slider):
            self.slider.setValue(round(_STEPS * np.interp(study.jacobi, _knots(study.system), _PLACES)))

    def _is_shown(self, section: SectionSettings) -> bool:
        study = self.document.result.study
        same_model = section.keplerian_axis == study.section.keplerian_axis
        return same_model and section.map_of(study.system, study.jacobi) == study.pmap

    def _show_resume(self) -> None:
        self.resume.setVisible(
            bool(stages_left(self.document.result))
            and not any(map(self.operations.jobs.running, ("extract", "compile")))
        )

    def _slid(self, step: int) -> None:
        knots = _knots(self.document.result.study.system)
        digits = int(np.ceil(2.3 - np.log10(knots[4] - knots[1])))
        self.jacobi.setText(f"{np.interp(step / _STEPS, _PLACES, knots):.{digits}f}")
        self._settled.start(_SETTLE_MS)

    def _open_jacobi(self) -> None:
        self._settled.stop()
        if (
            jacobi := self.jacobi.number()
        ) is not None and f"{jacobi:.12g}" != f"{self.document.result.study.jacobi:.12g}":
            self.operations.open_study(self.document.result.study.changed(jacobi=jacobi, name=""))

    def _open_section(self, place: int) -> None:
        study, section = self.document.result.study, list(self._sections().values())[place]
        if not self._is_shown(section):
            old, new = study.pmap.section, section.map_of(study.system, study.jacobi).section
            same_chart = (old.labels, old.event.body) == (new.labels, new.event.body)
            moved: dict[str, object] = {} if same_chart else {"window": None, "views": {}}
            self.operations.open_study(study.changed(section=section.model_dump(), name="", **moved))

    def _open_system(self, place: int) -> None:
        name = self.system.itemText(place)
        if name in self._presets:
            self.operations.open_study(load_study(name))
        else:  # both gateways open, as in the Earth-Moon preset
            system = System.named(name)
            jacobi = float(f"{system.lagrange_jacobi[1] - 3 * system.hill_radius**2:.10g}")
            self.operations.open_study(Study(system=system, jacobi=jacobi))
