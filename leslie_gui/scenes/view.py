"""What a view declares. The window and the command line need no code of their own for it."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias, TypeVar

from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import OptionValue, Session, Zoom
from leslie_gui.core.task import Task
from leslie_gui.scenes.edges import marked
from leslie_gui.scenes.scene import Axis, Decoration, Plot, Scene
from leslie_gui.scenes.tabulate import with_layers

T = TypeVar("T")

# Each pace has a thread of its own in the window, so slower work never holds up faster.
Pace: TypeAlias = Literal["instant", "quick", "slow"]


@dataclass(frozen=True)
class Option:
    """A switch, a number or a choice, by the type of `default`.

    Names and values are stored in sessions and typed on the command line.
    """

    name: str
    label: str
    default: OptionValue
    tip: str = ""
    choices: tuple[tuple[str, str], ...] = ()  # value and label
    limits: Range = (-math.inf, math.inf)
    prominent: bool = False  # in the view's bar, where there is room for two or three
    resets_zoom: bool = False  # the option changes what the axes mean

    def accepts(self, value: OptionValue) -> bool:
        if isinstance(self.default, str):
            return value in dict(self.choices)
        if isinstance(self.default, bool) or isinstance(value, bool | str):
            return type(value) is type(self.default)
        whole = isinstance(value, int) or isinstance(self.default, float)
        return whole and self.limits[0] <= value <= self.limits[1]


def choice(name: str, label: str, values: Sequence[str], default: str, tip: str) -> Option:
    """A prominent choice of what an axis shows."""
    choices = tuple((value, value) for value in values)
    return Option(name, label, default, tip, choices, prominent=True, resets_zoom=True)


@dataclass(frozen=True)
class Request:
    """A session with one view's options settled, and the size in pixels to be shown at."""

    session: Session
    options: Mapping[str, OptionValue]
    zooms: tuple[Zoom, ...]
    width: int
    height: int

    def flag(self, name: str) -> bool:
        return bool(self.options.get(name))

    def text(self, name: str) -> str:
        return str(self.options[name])

    def count(self, name: str) -> int:
        return int(self.options[name])

    def number(self, name: str) -> float:
        return float(self.options[name])

    def zoom(self, plot: int = 0) -> Zoom:
        return self.zooms[plot] if plot < len(self.zooms) else Zoom()


@dataclass(frozen=True)
class Handle:
    """Something to drag on the first plot: a point, or with no `y` an upright line."""

    x: float
    y: float | None = None


@dataclass(frozen=True)
class Ignored:
    """What a picture does not depend on, so that editing it does not start the picture again.

    The picture is built without the `parts`. `swept` has a stand-in for each parameter, step or
    variable that runs along its axes, and whose present value therefore does not matter.
    """

    parts: Part = Part.NOTHING
    swept: Mapping[str, float] = field(default_factory=dict)

    def narrowed(self, request: Request) -> Request:
        """The request from which the picture is built."""
        return replace(request, session=request.session.ignoring(self.parts))

    def key(self, request: Request) -> bytes:
        """The key of the run that the picture shows. The picture is stale once this changes."""
        run = request.session.ignoring(self.parts)
        start = {name: x for name, x in self.swept.items() if name in run.model.variables}
        values = {name: x for name, x in self.swept.items() if name not in start}
        if values:
            run = run.with_values(values)
        if start:
            run = run.with_start(0, start)
        return run.key()


def ignoring(parts: Part) -> Callable[[Request], Ignored]:
    """The `ignores` of a picture that never depends on these parts, whatever its options."""
    return lambda request: Ignored(parts)


@dataclass(frozen=True)
class Overlay:
    """Layers for a view's first plot, computed apart so that they never delay the view itself.

    `build` is called only while the overlay `is_on`. `ignores` is as for a view.
    """

    build: Callable[[Request, Axis, Axis, Task], Iterator[Decoration]]
    options: Callable[[Session], Sequence[Option]]
    pace: Pace = "quick"
    ignores: Callable[[Request], Ignored] = lambda request: Ignored()
    is_on: Callable[[Request], bool] = lambda request: True

    def key(self, request: Request) -> bytes:
        """The key of the run that it shows. One that is off shows none, and is never stale."""
        return self.ignores(request).key(request) if self.is_on(request) else b""

    def decorations(self, request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
        if self.is_on(request):
            yield from self.build(self.ignores(request).narrowed(request), x, y, task)
        else:
            yield Decoration()


@dataclass(frozen=True)
class View:
    """A kind of picture, such as the phase plane, with its options, overlays and handles.

    `build` yields ever better scenes, ranged on the request's zooms where it has them.

    The window rebuilds when the options, the zooms, the size or the run change, apart from what the
    view `ignores`.

    `move(request, index, x, y)` is the session with a handle dragged there. A click moves
    handle 0, and if `can_add` a Shift-click moves the one past the last. Where the y axis has
    names, a click gives `pick(request, name, x, shift)` instead. With `turn`, a drag of so
    many pixels gives `turn(request, right, down)` and does not pan.
    """

    id: str
    title: str
    build: Callable[[Request, Task], Iterator[Scene]]
    options: Callable[[Session], Sequence[Option]] = lambda session: ()
    pace: Pace = "instant"
    ignores: Callable[[Request], Ignored] = lambda request: Ignored()
    overlays: tuple[Overlay, ...] = ()
    handles: Callable[[Request], Sequence[Handle]] = lambda request: ()
    move: Callable[[Request, int, float, float], Session] | None = None
    pick: Callable[[Request, str, float, bool], Session] | None = None
    turn: Callable[[Request, float, float], Session] | None = None
    can_add: bool = False
    hint: str = ""  # what the mouse does here

    def all_options(self, session: Session) -> list[Option]:
        more = (option for overlay in self.overlays for option in overlay.options(session))
        return [*self.options(session), *more]

    def request(self, session: Session, width: int = 800, height: int = 600) -> Request:
        """A request for this view. A stored option that no longer fits takes its default."""
        state = session.view(self.id)
        options = {}
        for option in self.all_options(session):
            stored = state.options.get(option.name, option.default)
            options[option.name] = stored if option.accepts(stored) else option.default
        return Request(session, options, state.zooms, width, height)

    def with_option(self, session: Session, name: str, value: OptionValue) -> Session:
        options = {option.name: option for option in self.all_options(session)}
        if name not in options:
            remedy = suggestion(name, options)
            raise InputError(f"The {self.id} view has no option '{name}' here. {remedy}")
        option = options[name]
        if not option.accepts(value):
            raise InputError(f"The option '{name}' cannot be '{value}'. {_allowed(option)}")
        changed = session.with_options(self.id, {name: value})
        return changed.with_zooms(self.id, ()) if option.resets_zoom else changed

    def scenes(self, request: Request, task: Task) -> Iterator[Scene]:
        """What `build` yields, with whatever the axes cut off marked at the edges."""
        return (marked(scene, request.zooms) for scene in self._built(request, task))

    def finished(self, request: Request, task: Task) -> Scene:
        """The last scene with its overlays, as a figure shows it."""
        scene = marked(_last(self._built(request, task)), request.zooms)
        if not scene.plots:
            return scene
        x, y = scene.plots[0].x, scene.plots[0].y
        decorations = [_last(o.decorations(request, x, y, task)) for o in self.overlays]
        if scene.table is not None:
            added = Plot(x, y, tuple(layer for d in decorations for layer in d.layers))
            scene = replace(scene, table=with_layers(scene.table, added))
        return decorated(scene, decorations)

    def _built(self, request: Request, task: Task) -> Iterator[Scene]:
        return self.build(self.ignores(request).narrowed(request), task)


def _allowed(option: Option) -> str:
    if option.choices:
        return f"Choose from: {', '.join(dict(option.choices))}."
    if isinstance(option.default, bool):
        return "Write true or false."
    kind = "whole number" if isinstance(option.default, int) else "number"
    return f"Give a {kind} from {option.limits[0]:g} to {option.limits[1]:g}."


def _last(results: Iterator[T]) -> T:
    return deque(results, maxlen=1)[0]


def decorated(scene: Scene, decorations: Sequence[Decoration]) -> Scene:
    if not scene.plots:
        return scene
    under = [layer for d in decorations if d.under for layer in d.layers]
    over = [layer for d in decorations if not d.under for layer in d.layers]
    first = replace(scene.plots[0], layers=(*under, *scene.plots[0].layers, *over))
    notes = (*scene.notes, *(note for d in decorations for note in d.notes))
    return replace(scene, plots=(first, *scene.plots[1:]), notes=notes)
