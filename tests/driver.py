"""Use the window as a person does. Events go to the native window, and Qt routes them as it would the mouse's.

The tests, the window's benchmark and the script that draws the manual's pictures all use this.
"""

import time

import numpy as np
from PyQt6.QtCore import QEventLoop, QPoint, QPointF, Qt, QTimer
from PyQt6.QtGui import QImage, QKeySequence, QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QLineEdit, QMessageBox

from separatrix_app.model.picking import pick

LEFT, RIGHT, PLAIN = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.KeyboardModifier.NoModifier


def pause(milliseconds):
    """Unlike QTest.qWait, this lets the workers have the interpreter."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "the window never reached the state that was waited for"
        pause(10)
    return outcome


class Driver:
    def __init__(self, window, size=(1366, 768)):
        self.window, self.document, self.section = window, window.document, window.section
        window.setGeometry(0, 0, *size)
        window.activateWindow()
        assert QTest.qWaitForWindowActive(window)

    def settle(self, ignoring=("extract", "detail", "recovery")):
        pause(30)
        until(lambda: all(job.channel in ignoring for job in self.window.jobs.running()))
        pause(60)

    def _at(self, widget, position):
        position = widget.rect().center() if position is None else position
        position = position.toPoint() if isinstance(position, QPointF) else position
        return widget.window().windowHandle(), widget.mapTo(widget.window(), position)

    def click(self, widget, position=None, keys=PLAIN):
        assert widget.isVisible() and widget.isEnabled()
        handle, at = self._at(widget, position)
        QTest.mouseMove(handle, at)
        QTest.mouseClick(handle, LEFT, keys, at)
        self.settle()

    def drag(self, widget, start, stop, button=LEFT):
        (handle, start), (_, stop) = self._at(widget, start), self._at(widget, stop)
        QTest.mouseMove(handle, start)
        QTest.mousePress(handle, button, PLAIN, start)
        for share in (0.25, 0.5, 0.75, 1.0):
            QTest.mouseMove(handle, start + (stop - start) * share)
            pause(10)
        QTest.mouseRelease(handle, button, PLAIN, stop)
        self.settle()

    def hover(self, point):
        QTest.mouseMove(*self._at(self.section, self.section.position_of(point)))
        pause(20)

    def click_map(self, point):
        self.click(self.section, self.section.position_of(point))

    def wheel(self, point, notches):
        handle, at = self._at(self.section, self.section.position_of(point))
        places, turn = (QPointF(at), QPointF(handle.mapToGlobal(at))), (QPoint(), QPoint(0, 120 * notches))
        idle = Qt.MouseButton.NoButton, PLAIN, Qt.ScrollPhase.NoScrollPhase, False
        QApplication.sendEvent(handle, QWheelEvent(*places, *turn, *idle))
        self.settle()

    def keys(self, sequence):
        QTest.keySequence(self.window.windowHandle(), QKeySequence(sequence))
        self.settle()

    def type(self, field, text):
        self.click(field, QPoint(8, field.height() // 2))
        QTest.keySequence(field, QKeySequence("Ctrl+A"))
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)
        self.settle()

    def choose(self, box, text):
        self.click(box)
        view, index = box.view(), box.model().index(box.findText(text, Qt.MatchFlag.MatchContains), 0)
        view.scrollTo(index)
        pause(QApplication.doubleClickInterval())  # a list ignores a click that comes sooner
        self.click(view.viewport(), view.visualRect(index).topLeft() + QPoint(8, 5))

    def click_row(self, table, row, keys=PLAIN):
        table.scrollTo(index := table.model().index(row, 0))
        self.click(table.viewport(), table.visualRect(index).center(), keys)

    def show_tab(self, panel):
        bar = self.window.tabs.tabBar()
        self.click(bar, bar.tabRect(self.window.tabs.indexOf(panel)).center())

    def will_answer(self, answer):
        """In the next dialog: press this standard button, or type this text and Enter."""

        def reply():
            if (dialog := QApplication.activeModalWidget()) is None:
                QTimer.singleShot(30, reply)
            elif isinstance(dialog, QMessageBox):
                QTest.mouseClick(dialog.button(answer), LEFT)
            else:
                field = dialog.findChild(QLineEdit)
                field.setText(str(answer))
                QTest.keyClick(field, Qt.Key.Key_Return)
            if dialog:
                QTimer.singleShot(0, self.window.activateWindow)  # there is no window manager to do it

        QTimer.singleShot(30, reply)

    def manifold(self, name, kind):
        result = self.document.result
        return result.manifold(result.orbits[name], kind)

    def find(self, points, wanted):
        """The first of these points in view at whose pixel the cursor would find what is wanted."""
        section = self.section
        for point in points[section.view.contains(points)]:
            exact = section.point_at(QPointF(section.position_of(point).toPoint()))
            if (hit := pick(section.frame, exact, section.pixel)) and wanted(hit):
                return exact
        raise AssertionError("nothing in view fits")

    def find_curve(self, manifold, where=True):
        """A place on a manifold whose arc misses the bodies; the fastest that is at least ten days long."""
        segments = manifold.segments[~manifold.impacts & where]
        segments = segments[np.argsort(segments["flight"][:, 0])]
        points = segments["ends"][segments["flight"][:, 0] > 2.3].mean(axis=1)
        return self.find(points, lambda hit: [spot.manifold for spot in hit.spots] == [manifold])

    def find_crossing(self, leaving, arriving):
        pairs, _ = leaving.index.crossings(arriving.segments["ends"])
        pairs = pairs[~leaving.impacts[pairs[:, 0]] & ~arriving.impacts[pairs[:, 1]]]
        flights = leaving.segments["flight"][pairs[:, 0], 0] + arriving.segments["flight"][pairs[:, 1], 0]
        points = leaving.segments["ends"][pairs[np.argsort(flights), 0]].mean(axis=1)
        return self.find(points, lambda hit: [spot.manifold for spot in hit.spots] == [leaving, arriving])

    def pixels(self, widget):
        """What the screen shows of a widget: rows from the top, in device pixels."""
        pause(80)
        corner = widget.mapTo(self.window, QPoint())
        shot = self.window.screen().grabWindow(
            self.window.winId(), corner.x(), corner.y(), widget.width(), widget.height()
        )
        image = shot.toImage().convertToFormat(QImage.Format.Format_RGBX8888)
        rows = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
        return rows.reshape(image.height(), -1, 4)[:, : image.width(), :3].astype(int)

    def coloured(self, widget, role, within=40):
        return np.abs(self.pixels(widget) - self.document.palette.rgb(role)).max(axis=2) < within
