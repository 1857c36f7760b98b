import logging
import sys

import pytest
from PyQt6.QtCore import QEvent

import separatrix as sx
from driver import Driver
from separatrix_app.window.launch import open_window, show_errors_in


@pytest.fixture
def launch(qapp, caplog, monkeypatch):
    """Opens windows. The test fails on a thread left running, or an exception in a slot or a job."""
    windows = []
    qapp.setStyle("Fusion")
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)

    def start(path=None, size=(1366, 768)):
        windows.append(window := open_window(path))
        show_errors_in(window)
        driver = Driver(window, size)
        driver.settle()
        return driver

    yield start
    for window in windows:
        threads = [*window.jobs.threads, *window.jobs.pool.threads]
        window.shut_down(keep_unsaved=False)
        assert all(thread.isFinished() for thread in threads)
        window.close()
        window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    faults = [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]
    assert not faults, caplog.handler.format(faults[0])


@pytest.fixture
def user(launch, project_path):
    """At a window on the Earth-Moon project."""
    return launch(project_path)


@pytest.fixture
def enceladus_path(enceladus, tmp_path):
    sx.save_project(tmp_path / "enceladus.sepx", sx.Project((enceladus,)))
    return tmp_path / "enceladus.sepx"
