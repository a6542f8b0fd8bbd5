"""All that the user chose, as one frozen value. Saving serialises it; undo is a stack of them."""

import contextlib
import math
from collections.abc import Mapping
from typing import Self, TypeAlias

import msgspec

from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import InputError
from leslie_gui.core.models.definition import Definition, Stored
from leslie_gui.core.schemes import (
    offered,
)
from leslie_gui.core.session.figure_style import FigureStyle
from leslie_gui.core.session.observations import (
    increasing,
)
from leslie_gui.core.session.run import Run, default_run

OptionValue: TypeAlias = bool | int | float | str


class Zoom(Stored, frozen=True):
    """The ranges that the user chose for one plot, in true values. None is left to the view."""

    x: Range | None = None
    y: Range | None = None


class ViewState(Stored, frozen=True):
    options: dict[str, OptionValue] = {}
    zooms: tuple[Zoom, ...] = ()


class Session(Run, frozen=True, kw_only=True):
    """A run, with how it is shown. No computed result depends on these further fields."""

    title: str = ""
    explanation: str = ""
    views: dict[str, ViewState] = {}
    showing: tuple[str, ...] = ()  # the views to bring to the front
    figure: FigureStyle = FigureStyle()

    @property
    def opening_view(self) -> str:
        """The view that comes up under the orbits, until the user chooses another."""
        single = self.model.is_map and len(self.model.variables) == 1
        return "cobweb" if single else "bifurcation"

    def whole_key(self) -> bytes:
        """Equal only for sessions that agree in everything, also in how they are shown."""
        return msgspec.msgpack.encode(self)

    def view(self, view_id: str) -> ViewState:
        return self.views.get(view_id, ViewState())

    def with_options(self, view_id: str, options: Mapping[str, OptionValue]) -> "Session":
        state = self.view(view_id)
        changed = ViewState({**state.options, **options}, state.zooms)
        return self.replace(views={**self.views, view_id: changed})

    def with_zooms(self, view_id: str, zooms: tuple[Zoom, ...]) -> "Session":
        views = {**self.views, view_id: ViewState(self.view(view_id).options, zooms)}
        return self.replace(views={k: v for k, v in views.items() if v != ViewState()})

    def with_model(self, definition: Definition) -> "Session":
        """A session of another model at its defaults. Counts stay, by name or else by position."""
        fresh = new_session(definition)
        swapped = {self.opening_view: fresh.opening_view}
        showing = tuple(dict.fromkeys(swapped.get(view, view) for view in self.showing))
        fresh = fresh.replace(showing=showing, figure=self.figure.replace(views=(), labels={}))
        counts = self.data.counts if self.data else {}
        old, new = self.model.variables, fresh.model.variables
        kept = {name: counts[name] for name in new if name in counts}
        if len(kept) < len(counts.keys() & {*old}) and len(old) == len(new):
            kept = {new[old.index(name)]: column for name, column in counts.items() if name in old}
        for name in [name for name in counts if name not in old]:
            if (increasing(name) or name) in (*new, *fresh.model.auxiliary):
                kept[name] = counts[name]
        if self.data is None or not kept:
            return fresh
        data = msgspec.structs.replace(self.data, counts=kept)
        return fresh.replace(
            data=data, t0=self.t0, fit=msgspec.structs.replace(self.fit, free=None, bounds={})
        )

    def with_definition(self, definition: Definition) -> "Session":
        """This session with its model edited. Values carry over unless the edit changed them."""
        fresh = self.with_model(definition).replace(showing=self.showing, figure=self.figure)
        if fresh.data is not None:  # An edited model keeps its bounds, unlike another model.
            fresh = fresh.replace(fit=msgspec.structs.replace(fresh.fit, bounds=self.fit.bounds))
        old = self.model
        new = fresh.model
        kept = {
            name: self.parameters[name]
            for name, entry in new.parameters.items()
            if name in old.parameters and old.parameters[name].value == entry.value
        }
        if new.is_map != old.is_map:
            return fresh.with_values(kept)
        # A scheme that has just been typed is there to be seen.
        chosen = [*self.scheme_ids, *(name for name in new.schemes if name not in old.schemes)]
        ids = tuple(dict.fromkeys(key for key in chosen if key in offered(new))) or fresh.scheme_ids
        if new.variables != old.variables:
            edited = fresh.with_values(kept).replace(h=self.h, steps=self.steps)
        else:
            parameters, moved = fresh.parameters | kept, fresh.with_values(kept)
            same = new.start == old.start and not definition.has_formulas
            starts = self.starts if same else (moved.starts[0], *self.starts[1:])
            # Counts of an auxiliary quantity go with it.
            edited = self.replace(
                definition=definition, parameters=parameters, starts=starts, data=fresh.data
            )
        edited = edited.replace(scheme_ids=self.scheme_ids if new.is_map else ids, denominators={})
        for key, text in self.denominators.items():
            with contextlib.suppress(InputError):  # as when a parameter in it has gone
                edited = edited.with_denominator(key, text).checked()
        return edited

    def checked(self) -> Self:
        """This session, or an error that names what is wrong with it."""
        super().checked()
        for zoom in (zoom for view in self.views.values() for zoom in view.zooms):
            for low, high in filter(None, (zoom.x, zoom.y)):
                if not (low < high and math.isfinite(high - low)):
                    raise InputError("A range must go from a finite number to a larger one.")
        return self


def new_session(definition: Definition) -> Session:
    """A session of the model at its defaults."""
    return Session(**msgspec.structs.asdict(default_run(definition)))
