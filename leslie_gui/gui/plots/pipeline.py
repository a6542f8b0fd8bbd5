"""Keeping one view's scene and overlays in step with the session, through the worker."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from leslie_gui.core.task import Task
from leslie_gui.gui.plots.frame import Mark, Screen, prepare
from leslie_gui.gui.scheduler import Work
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.scenes.scene import Decoration, Scene
from leslie_gui.scenes.view import Overlay, Pace, Request, View

# Slow work waits for a drag to pause. Quick work runs during a drag, but not for every frame.
_DELAY_MS: dict[Pace, int] = {"instant": 0, "quick": 80, "slow": 140}
_PAUSE_MS = 250
_PICTURED = (
    "definition",
    "parameters",
    "starts",
    "scheme_ids",
    "h",
    "steps",
    "t0",
    "data",
    "fit",
    "criteria",
)


@dataclass(frozen=True)
class Frame:
    request: Request
    screen: Screen
    scene: Scene
    marks: list[list[Mark]]


class Stage(QObject):
    """Runs work when its key changes, and holds the latest result."""

    updated = Signal()

    def __init__(self, worker: Worker, parent: QObject, pace: Pace, label: str) -> None:
        super().__init__(parent)
        self.result: Any = None
        self.problem = ""
        self.subject: object = None
        self._key: object = None
        self._work: Work | None = None
        self._worker, self._pace = worker, pace
        self._channel = Channel(worker, self, pace, label, live=pace != "slow")
        self._channel.result.connect(self._arrive)
        self._channel.failed.connect(self._fail)
        self._channel.cancelled.connect(self._note_cancelled)
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS[pace])
        self._timer.timeout.connect(self._start)

    @property
    def busy(self) -> bool:
        return self._timer.isActive() or self._channel.busy

    def want(self, key: object, work: Work, can_wait: bool = False) -> None:
        """Run `work` if `key` has changed. Work that `can_wait` starts only when a drag pauses."""
        if key == self._key:
            return
        self._key, self._work = key, work
        if self._pace == "instant":
            self._start()
        elif self._pace == "slow":
            self._channel.abandon()
            self._timer.start()
        elif can_wait:
            self._timer.start(_PAUSE_MS)
        elif not self._timer.isActive() or self._timer.interval() == _PAUSE_MS:
            self._timer.start(_DELAY_MS[self._pace])

    def pause(self) -> None:
        """Stop unfinished work, so that the next `want` takes it up again."""
        if self.busy or self.problem:
            self._timer.stop()
            self._channel.abandon()
            self._key = None

    def clear(self) -> None:
        self.pause()
        self._key, self.result, self.problem = None, None, ""

    def _start(self) -> None:
        # A gap between slow frames is no pause in the drag, and a sweep would slow them further.
        if self._pace == "slow" and self._worker.drew_orbits_within(_DELAY_MS["slow"] / 1000):
            self._timer.start()
        elif self._work is not None:
            self._channel.submit(self._work)

    def _arrive(self, result: object) -> None:
        self.result, self.problem = result, ""
        self.updated.emit()

    def _fail(self, message: str) -> None:
        self.problem = message
        self.updated.emit()

    def _note_cancelled(self) -> None:
        self._fail("Cancelled, so the picture is partial or out of date. F5 computes it again.")


def want_scene(stage: Stage, view: View, request: Request, screen: Screen) -> None:
    def work(task: Task) -> Iterator[Frame]:
        for scene in view.scenes(request, task):
            marks = [prepare(p.layers, p.x, p.y, screen.of_plot(scene, p)) for p in scene.plots]
            yield Frame(request, screen, scene, marks)

    # An overlay's options must not restart the view, which may be a long sweep.
    own = {option.name: request.options[option.name] for option in view.options(request.session)}
    stage.want((view.inputs(request).key(*_PICTURED), own, request.zooms, screen), work)


def want_overlay(stage: Stage, overlay: Overlay, request: Request, frame: Frame) -> None:
    x, y = frame.scene.plots[0].x, frame.scene.plots[0].y
    screen = frame.screen.of_plot(frame.scene, frame.scene.plots[0])

    def work(task: Task) -> Iterator[tuple[Decoration, list[Mark]]]:
        for decoration in overlay.build(request, x, y, task):
            yield decoration, prepare(decoration.layers, x, y, screen)

    # Where only the ranges have moved, what is on show is still true as far as it goes.
    subject = overlay.inputs(request).key(*_PICTURED), request.options
    can_wait = stage.result is not None and subject == stage.subject
    stage.subject = subject
    stage.want((subject, x, y, screen), work, can_wait)
