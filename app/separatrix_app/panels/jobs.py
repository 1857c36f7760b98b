"""What is being computed, and what has been."""

import time

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QProgressBar, QVBoxLayout, QWidget

from separatrix_app.jobs.manager import Job, Jobs
from separatrix_app.panels.table import Column, Table
from separatrix_app.panels.widgets import button, icon_button, label, row

_REFRESH_MS = 200


def _state(job: Job) -> str:
    return f"{job.label or 'starting'}, {job.share:.0%}" if job.state == "running" else job.state


class JobsPanel(QWidget):
    """Also makes `status`, which shows the newest running job in the status bar."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.jobs, self.table, self._chosen = jobs, Table(sortable=False), list[Job]()
        self.table.chosen.connect(self._choose)
        self.cancel = button(
            "Cancel", "Stop the selected job, or all of them; what they have found is kept", self._cancel
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 2)
        layout.addLayout(row(self.cancel, None))
        layout.addWidget(self.table)

        self.status, self._doing, self._bar = QWidget(), label(name="faint"), QProgressBar()
        self._bar.setFixedSize(110, 8)
        self._bar.setTextVisible(False)
        self.stop = icon_button(
            "close-circle-outline",
            "Cancel this job",
            lambda: jobs.cancel(*(job.channel for job in self._running()[-1:])),
        )
        self.status.setLayout(line := row(self._doing, self._bar, self.stop))
        line.setContentsMargins(0, 0, 0, 0)
        policy = self.status.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.status.setSizePolicy(policy)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._show)
        jobs.changed.connect(self._show)
        self._show()

    def _running(self) -> list[Job]:
        return [job for job in self.jobs.running() if job.title]

    def _choose(self, items: list[int]) -> None:
        self._chosen = [self.jobs.listed[-1 - item] for item in items]

    def _cancel(self) -> None:
        self.jobs.cancel(
            *(job.channel for job in [job for job in self._chosen if job.state == "running"] or self._running())
        )

    def showEvent(self, event: object) -> None:
        self._show()

    def _show(self) -> None:
        running, listed = self._running(), self.jobs.listed[::-1]
        self.status.setVisible(bool(running))
        self.cancel.setEnabled(bool(running))
        self._doing.setText(running[-1].label or running[-1].title if running else "")
        if running:
            self._bar.setValue(round(100 * running[-1].share))
            self._timer.start(_REFRESH_MS)
        else:
            self._timer.stop()
        if self.isVisible():
            seconds = [job.seconds or time.monotonic() - job.started for job in listed]
            self.table.fill(
                [
                    Column("Job", [job.title for job in listed]),
                    Column("Seconds", seconds, ",.1f"),
                    Column("State", list(map(_state, listed))),
                ]
            )
            self.table.mark([place for place, job in enumerate(listed) if job in self._chosen], scroll=False)
