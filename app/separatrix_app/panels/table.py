"""A sortable table over columns of numbers or text. Only the rows on the screen are ever formatted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PyQt6.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, QModelIndex, Qt, pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from separatrix.arrays import Array
from separatrix_app.panels.widgets import rich

_ROOT = QModelIndex()
_MEASURED_ROWS = 12


@dataclass(frozen=True)
class Column:
    """`form` is a format for numbers, or a function that gives the text. NaN is left blank."""

    title: str
    values: Sequence[Any] | Array
    form: str | Callable[[Any], str] = str
    inks: Sequence[str | None] = ()  # the colour of each text, where it is not the usual one

    @property
    def alignment(self) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignRight if isinstance(self.form, str) else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter

    def text(self, item: int) -> str:
        value = self.values[item]
        return self.form(value) if callable(self.form) else "" if value != value else format(value, self.form)


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.columns: list[Column] = []
        self.items: Array = np.empty(0, int)

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(self.items)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return None
        column = self.columns[section]
        return {
            Qt.ItemDataRole.DisplayRole: f" {column.title} ",
            Qt.ItemDataRole.TextAlignmentRole: column.alignment,
        }.get(Qt.ItemDataRole(role))

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return f" {self.columns[index.column()].text(self.items[index.row()])} "
        if role == Qt.ItemDataRole.ToolTipRole and callable((column := self.columns[index.column()]).form):
            return (text := column.text(self.items[index.row()])) and rich(text)  # in case it is cut short
        if role == Qt.ItemDataRole.ForegroundRole and (inks := self.columns[index.column()].inks):
            return (ink := inks[self.items[index.row()]]) and QColor(ink)
        return self.columns[index.column()].alignment if role == Qt.ItemDataRole.TextAlignmentRole else None


class Table(QTableView):
    """An item is a place in the columns. `chosen` gives the items that the user has selected."""

    chosen = pyqtSignal(list, arguments=["items"])

    def __init__(self, *, sortable: bool = True, several: bool = False) -> None:
        super().__init__()
        self.content, self._marked, self._quiet = _Model(), list[int](), False
        self.setModel(self.content)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        modes = QAbstractItemView.SelectionMode
        self.setSelectionMode(modes.ExtendedSelection if several else modes.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # similar names differ at their ends
        self.setAlternatingRowColors(True)
        side, header = self.verticalHeader(), self.horizontalHeader()
        assert side is not None and header is not None
        side.hide()
        side.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        side.setMinimumSectionSize(10)
        side.setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.header = header
        header.setHighlightSections(False)
        header.setSectionsClickable(sortable)
        header.setSortIndicatorShown(sortable)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(lambda: self.fill(self.content.columns, np.sort(self.content.items)))

    def fill(self, columns: list[Column], items: Array | None = None) -> None:
        """Show all items, or these, in the order that the user has asked for. The scroll position is kept."""
        items = np.arange(len(columns[0].values) if columns else 0) if items is None else items
        if 0 <= (key := self.header.sortIndicatorSection()) < len(columns) and self.header.isSortIndicatorShown():
            order = np.argsort(np.asarray(columns[key].values)[items], kind="stable")
            items = items[order if self.header.sortIndicatorOrder() == Qt.SortOrder.AscendingOrder else order[::-1]]
        bar, metrics = self.verticalScrollBar(), self.fontMetrics()
        assert bar
        position = bar.value()
        self.content.beginResetModel()
        self.content.columns, self.content.items = columns, items
        self.content.endResetModel()
        self.header.setStretchLastSection(bool(columns) and callable(columns[-1].form))
        for place, column in enumerate(columns):
            texts = [
                column.title,
                *(column.text(item) for item in items[:: len(items) // _MEASURED_ROWS + 1]),
                *map(column.text, items[:_MEASURED_ROWS]),
            ]
            if len(items) and isinstance(column.values, np.ndarray) and column.values.dtype.kind == "U":
                texts.append(column.text(int(np.strings.str_len(column.values).argmax())))
            self.setColumnWidth(place, min(max(map(metrics.horizontalAdvance, texts)) + 20, 340))
        self.mark(self._marked, scroll=False)
        bar.setValue(position)

    def mark(self, items: list[int], *, scroll: bool = True) -> None:
        """Show these items as selected, without saying that they were chosen."""
        self._marked, selection, model = items, QItemSelection(), self.selectionModel()
        assert model
        for place in np.flatnonzero(np.isin(self.content.items, items)).tolist():
            selection.select(self.content.index(place, 0), self.content.index(place, len(self.content.columns) - 1))
            if scroll:
                self.scrollTo(self.content.index(place, max(self.columnAt(0), 0)))
        self._quiet = True
        model.select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._quiet = False

    def selectionChanged(self, selected: QItemSelection, deselected: QItemSelection) -> None:
        super().selectionChanged(selected, deselected)
        if not self._quiet and (places := sorted({index.row() for index in self.selectedIndexes()})):
            self._marked = self.content.items[places].tolist()
            self.chosen.emit(self._marked)
