"""Small widgets and helpers that the panels share."""

import html
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import qtawesome
from PyQt6.QtCore import QLocale, QObject, Qt
from PyQt6.QtGui import QIcon, QPaintEvent, QValidator
from PyQt6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QMenu,
    QPushButton,
    QSlider,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QToolButton,
    QWidget,
    QWidgetAction,
)

from separatrix.formats.text import number_in, plain_digits


def icon(name: str) -> QIcon:
    """In a grey that reads on both themes."""
    return qtawesome.icon(f"mdi6.{name}", color="#7f8da3", color_on="#3d8bf2", color_disabled=("#7f8da3", 80))


def label(text: str = "", *, wrap: bool = False, name: str = "") -> QLabel:
    """A label that shows its text as text, whatever a user has typed."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    widget.setObjectName(name)
    return widget


def rich(text: str) -> str:
    """A user's text for a place that takes markup, such as a tooltip or the axis of a plot."""
    return f"<span>{html.escape(text)}</span>"


def button(text: str, tip: str, action: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(tip)
    widget.clicked.connect(lambda: action())
    return widget


def icon_button(name: str, tip: str, action: Callable[[], object]) -> QToolButton:
    widget = QToolButton()
    widget.setIcon(icon(name))
    widget.setToolTip(tip)
    widget.setAccessibleName(tip)
    widget.setAutoRaise(True)
    widget.clicked.connect(lambda: action())
    return widget


class _ElidingChoice(QComboBox):
    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter, option = QStylePainter(self), QStyleOptionComboBox()
        self.initStyleOption(option)
        text, control = option.currentText or self.placeholderText(), QStyle.ComplexControl.CC_ComboBox
        if style := self.style():
            room = style.subControlRect(control, option, QStyle.SubControl.SC_ComboBoxEditField, self).width() - 2
            option.currentText = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room)
        painter.drawComplexControl(control, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)


def choice(items: Iterable[str], tip: str, chosen: Callable[[int], object], width: int = 6) -> QComboBox:
    """A drop-down list that may be narrower than its longest entry."""
    widget = _ElidingChoice()
    widget.addItems(items)
    widget.setToolTip(tip)
    widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    widget.setMinimumContentsLength(width)
    if (view := widget.view()) is not None:  # the open list is as wide as its entries
        widget.highlighted.connect(lambda: view.setMinimumWidth(view.sizeHintForColumn(0) + 24))
    widget.activated.connect(lambda place: chosen(place))
    return widget


def slider(steps: int, value: int, tip: str, moved: Callable[[int], object]) -> QSlider:
    widget = QSlider(Qt.Orientation.Horizontal)
    widget.setRange(0, steps)
    widget.setValue(value)
    widget.setToolTip(tip)
    widget.valueChanged.connect(lambda place: moved(place))
    return widget


def row(*parts: QWidget | QBoxLayout | str | None) -> QHBoxLayout:
    """Side by side. A string becomes a label, and None a stretch."""
    layout = QHBoxLayout()
    layout.setSpacing(5)
    for part in parts:
        if part is None:
            layout.addStretch()
        elif isinstance(part, QBoxLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(label(part) if isinstance(part, str) else part)
    return layout


def popup(text: str, tip: str, form: QWidget) -> QPushButton:
    """A button that drops down a form."""
    opener = QPushButton(text)
    action = QWidgetAction(menu := QMenu(opener))
    action.setDefaultWidget(form)
    menu.addAction(action)
    opener.setMenu(menu)
    opener.setToolTip(tip)
    return opener


class NumberField(QLineEdit):
    """Takes a decimal comma and a typeset minus sign too."""

    def __init__(self, name: str, placeholder: str = "", digits: int = 7) -> None:
        super().__init__()
        self._name = name
        self.setPlaceholderText(placeholder)
        self.setAccessibleName(name)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * digits) + 12)

    def number(self) -> float | None:
        """None if the field is empty."""
        return number_in(self._name, self.text()) if self.text().strip() else None

    def number_or(self, default: float) -> float:
        return default if (number := self.number()) is None else number


class NumberBox(QDoubleSpinBox):
    """Takes the same, whatever the locale. A comma turns into a point as it is typed, so its meaning is seen."""

    def __init__(self) -> None:
        super().__init__()
        self.setLocale(QLocale.c())

    def validate(self, text: str | None, place: int) -> tuple[QValidator.State, str, int]:
        text = text or ""
        number = text.removesuffix(self.suffix())
        return super().validate(plain_digits(number) + text[len(number) :], place)


@contextmanager
def quietly(*widgets: QObject) -> Iterator[None]:
    """Change widgets to match the document without their telling it so."""
    before = [widget.blockSignals(True) for widget in widgets]
    try:
        yield
    finally:
        for widget, blocked in zip(widgets, before, strict=True):
            widget.blockSignals(blocked)
