"""Keeping a view's scene and overlays in step with the session, and its pixels with the canvas."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from leslie_gui.core.notes import explanatory
from leslie_gui.core.task import Task
from leslie_gui.gui.hand import Hand
from leslie_gui.gui.plots.canvas import Canvas
from leslie_gui.gui.plots.frames import Frames
from leslie_gui.gui.plots.sheet import Screen, Sheet, make_sheet
from leslie_gui.gui.plots.stage import FrameStage, Stage, ThreadStage
from leslie_gui.gui.worker import Worker
from leslie_gui.scenes.scene import Decoration, Scene
from leslie_gui.scenes.view import Overlay, Pace, Request, View, decorated

_PENDING = explanatory("Computing…")
# Instant views share their orbits, so they take turns to build. They rasterise side by side.
_building = threading.Lock()


@dataclass(frozen=True)
class Picture:
    request: Request
    scene: Scene
    sheets: Sequence[Sheet]  # one for each plot


class Pipeline(QObject):
    """What is out of date is dimmed. What was drawn for another size or range is drawn again."""

    # The picture, an overlay, a problem, or what is out of date has changed.
    updated = Signal()

    def __init__(
        self, view: View, canvas: Canvas, worker: Worker, frames: Frames, hand: Hand
    ) -> None:
        super().__init__(canvas)
        self._view, self._canvas, self._hand = view, canvas, hand

        def stage(pace: Pace) -> Stage:
            if pace == "instant":
                return FrameStage(frames, self)
            return ThreadStage(worker, hand, self, pace, view.title)

        self.main, self._redrawing = stage(view.pace), stage("instant")
        self._overlays = [stage(overlay.pace) for overlay in view.overlays]
        self._painted: list[object] = [None] * len(self._overlays)
        self._stale: list[bool] = []
        self.picture: Picture | None = None
        for own in self._overlays:
            own.updated.connect(self.paint_overlays)
        self._redrawing.updated.connect(self._show_redrawn)
        canvas.outgrown.connect(self._redraw)
        hand.rested.connect(self._redraw)

    @property
    def busy(self) -> bool:
        return any(stage.busy for stage in (*self._stages, self._redrawing))

    @property
    def problem(self) -> str:
        return next((stage.problem for stage in self._stages if stage.problem), "")

    @property
    def scene(self) -> Scene | None:
        """The picture's scene with its overlays. The notes of a stale overlay are withheld."""
        if self.picture is None:
            return None
        decorations = []
        for stage in self._overlays:
            if stage.result:
                decoration = stage.result[0]
                if stage.stale and decoration.notes:
                    decoration = Decoration(decoration.layers, (_PENDING,), decoration.under)
                decorations.append(decoration)
        return decorated(self.picture.scene, decorations)

    def want_picture(self, request: Request) -> None:
        view, screens, whole = self._view, self._canvas.screens(), self._canvas.whole_screen()

        def work(task: Task) -> Iterator[Picture]:
            scenes = view.scenes(request, task)
            if view.pace == "instant":
                with _building:
                    scenes = iter(list(scenes))
            for scene in scenes:
                fitting = screens if len(screens) == len(scene.plots) else _shared(whole, scene)
                pairs = zip(scene.plots, fitting, strict=True)
                sheets = [make_sheet(p.layers, p.x, p.y, screen, task) for p, screen in pairs]
                yield Picture(request, scene, sheets)

        # An overlay's options must not restart the view, which may be a long sweep.
        own = {
            option.name: request.options[option.name] for option in view.options(request.session)
        }
        key = request.zooms, request.width, request.height, whole.dark
        self.main.want(key, work, (view.ignores(request).key(request), own))

    def want_overlays(self, request: Request) -> None:
        if self.picture and self.picture.sheets:
            for stage, overlay in zip(self._overlays, self._view.overlays, strict=True):
                self._want_overlay(stage, overlay, request, self.picture.sheets[0])

    def _want_overlay(self, stage: Stage, overlay: Overlay, request: Request, on: Sheet) -> None:
        x, y, screen = on.x, on.y, on.screen

        def work(task: Task) -> Iterator[tuple[Decoration, Sheet]]:
            for decoration in overlay.decorations(request, x, y, task):
                yield decoration, make_sheet(decoration.layers, x, y, screen, task)

        # Where only the ranges have moved, what is on show is still true as far as it goes.
        subject = overlay.key(request), request.options
        can_wait = self._hand.moving or (stage.result is not None and subject == stage.subject)
        stage.want((x, y, request.width, request.height), work, subject, can_wait)

    def pause(self) -> None:
        for stage in *self._stages, self._redrawing:
            stage.pause()

    def clear_overlays(self) -> None:
        for stage in self._overlays:
            stage.clear()

    def paint_overlays(self) -> None:
        for index, stage in enumerate(self._overlays):
            if stage.result is not self._painted[index]:
                self._painted[index] = stage.result
                decoration, sheet = stage.result or (Decoration(), None)
                self._canvas.show_sheet((0, index + 1), sheet, 0.0 if decoration.under else 1.0)
        self._stale = []
        self.dim()
        if not (self._hand.moving and self._view.pace == "instant"):
            self._redraw()

    def dim(self) -> None:
        if (stale := [stage.stale for stage in self._stages]) != self._stale:
            self._stale = stale
            self._canvas.dim(stale)
            self.updated.emit()

    @property
    def _stages(self) -> list[Stage]:
        return [self.main, *self._overlays]

    def _redraw(self) -> None:
        misfits = self._canvas.misfits() if self._canvas.isVisible() else []
        if self._view.pace == "instant" and self.main.busy:
            misfits = [misfit for misfit in misfits if misfit[0][1]]

        def work(task: Task) -> Iterator[list[tuple[tuple[int, int], Sheet]]]:
            yield [(at, make_sheet(old.layers, *wanted, task)) for at, old, wanted in misfits]

        if misfits:
            self._redrawing.want(misfits, work)

    def _show_redrawn(self) -> None:
        redrawn, self._redrawing.result = self._redrawing.result, None
        for place, sheet in redrawn or ():
            self._canvas.replace_sheet(place, sheet)
        if redrawn:
            self._redraw()


def _shared(whole: Screen, scene: Scene) -> list[Screen]:
    """About the area that each plot will have, before the canvas has laid them out."""
    parts = [plot.weight / sum(other.weight for other in scene.plots) for plot in scene.plots]
    sizes = [(1, part) if scene.stacked else (part, 1) for part in parts]
    return [Screen(a * whole.width, b * whole.height, whole.ratio, whole.dark) for a, b in sizes]
