"""The status bar: what is under the pointer, long work and its Cancel, and a lack of Numba."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from leslie_gui.core.dynamics.kernels import why_unavailable
from leslie_gui.gui.widgets.labels import PlainLabel, describe, tool_button
from leslie_gui.gui.worker import Worker

# Shorter work would only make the bar flicker.
_NOTICEABLE_SECONDS = 0.3


class StatusBar(QStatusBar):
    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self.readout, self.activity = PlainLabel(wrap=False), PlainLabel(wrap=False)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.readout.setIndent(6)
        self.notice = PlainLabel(wrap=False)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedSize(120, 12)
        self.cancel = tool_button("Cancel", "Cancel", "Stop the work in progress (Esc)", flat=False)
        describe(self.bar, "Progress")
        self.cancel.clicked.connect(self.cancel_work)
        self.readout.setMinimumHeight(self.cancel.sizeHint().height())
        self.addWidget(self.readout, stretch=1)
        for widget in self.activity, self.bar, self.cancel, self.notice:
            self.addPermanentWidget(widget)
        self._poll = QTimer(self, interval=100)
        self._poll.timeout.connect(self._show_activity)
        self._poll.timeout.connect(self._show_notice)
        self._poll.start()
        self._show_activity()
        self._show_notice()

    def show_hint(self, text: str) -> None:
        """What does not fit is left out sentence by sentence."""
        metrics, room = self.fontMetrics(), self.readout.width() - 12
        while metrics.horizontalAdvance(text) > room and ". " in text:
            text = text.rpartition(". ")[0] + "."
        self.readout.setText(metrics.elidedText(text, Qt.TextElideMode.ElideRight, room))

    def cancel_work(self) -> None:
        for channel, _ in self._worker.activities(_NOTICEABLE_SECONDS):
            channel.cancel()
        self._show_activity()

    def _show_notice(self) -> None:
        self.notice.setText(why_unavailable())
        self.notice.setVisible(bool(self.notice.text()))

    def _show_activity(self) -> None:
        activities = self._worker.activities(_NOTICEABLE_SECONDS)
        for widget in self.activity, self.bar, self.cancel:
            widget.setVisible(bool(activities))
        if activities:
            self.activity.setText(", ".join(dict.fromkeys(c.label for c, _ in activities)))
            known = [progress for _, progress in activities if progress is not None]
            self.bar.setRange(0, 1000 if known else 0)
            self.bar.setValue(round(1000 * min(known, default=0)))
