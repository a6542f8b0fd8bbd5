"""All that the user chose, as one frozen value. Saving serialises it; undo is a stack of them."""

import contextlib
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import msgspec

from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import MAX_STARTS, MAX_STEPS, InputError
from leslie_gui.core.models.definition import Definition, Stored
from leslie_gui.core.models.model import Model, compile_model
from leslie_gui.core.models.own_schemes import denominator_fault
from leslie_gui.core.schemes import (
    MAP,
    Scheme,
    default_scheme,
    find_scheme,
    offered,
)
from leslie_gui.core.schemes.denominator import WithDenominator
from leslie_gui.core.session.figure_style import FigureStyle
from leslie_gui.core.session.observations import (
    FitSettings,
    Observations,
    check_quantity,
    increasing,
)
from leslie_gui.core.symbolic.expression import STEP

OptionValue: TypeAlias = bool | int | float | str
Start: TypeAlias = tuple[float, ...]


class Zoom(Stored, frozen=True):
    """The ranges that the user chose for one plot, in true values. None is left to the view."""

    x: Range | None = None
    y: Range | None = None


class ViewState(Stored, frozen=True):
    options: dict[str, OptionValue] = {}
    zooms: tuple[Zoom, ...] = ()


class Criteria(Stored, frozen=True):
    """What counts as accurate: an error within `tolerance` up to time `until` after the start."""

    until: float | None = None  # None takes the model's default steps × its default step
    tolerance: float = 0.05

    def __post_init__(self) -> None:
        for what, value in ("time to judge until", self.until), ("tolerance", self.tolerance):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {what} must be a positive finite number, not {value:g}.")


class Session(Stored, frozen=True, kw_only=True):
    title: str = ""
    explanation: str = ""
    definition: Definition = msgspec.field(name="model")
    parameters: dict[str, float]
    starts: tuple[Start, ...]
    scheme_ids: tuple[str, ...] = msgspec.field(name="schemes")
    denominators: dict[str, str] = {}  # by scheme: what takes the place of h in it
    h: float
    steps: int
    t0: float = 0.0
    views: dict[str, ViewState] = {}
    showing: tuple[str, ...] = ()  # the views to bring to the front
    data: Observations | None = None
    fit: FitSettings = FitSettings()
    figure: FigureStyle = FigureStyle()
    criteria: Criteria = Criteria()

    @property
    def model(self) -> Model:
        return compile_model(self.definition)

    @property
    def schemes(self) -> tuple[Scheme, ...]:
        if self.definition.kind == "map":
            return (MAP,)
        return tuple(map(self.find_scheme, self.scheme_ids))

    def find_scheme(self, scheme_id: str) -> Scheme:
        """A built-in scheme or one of the model's own, with the denominator that it has here."""
        return find_scheme(scheme_id, self.model, self.denominators.get(scheme_id, ""))

    @property
    def formulas(self) -> list[Scheme]:
        """Every scheme with a formula that the ODE could take."""
        return [self.find_scheme(key) for key, s in offered(self.model).items() if not s.is_flow]

    @property
    def scheme(self) -> Scheme:
        """The first scheme, for analyses that take only one."""
        return self.schemes[0]

    @property
    def values(self) -> dict[str, float]:
        """Each parameter, and the step under STEP."""
        return {**self.parameters, STEP: self.h}

    @property
    def opening_view(self) -> str:
        """The view that comes up under the orbits, until the user chooses another."""
        single = self.model.is_map and len(self.model.variables) == 1
        return "cobweb" if single else "bifurcation"

    def key(self, *fields: str) -> bytes:
        """A cache key, equal for sessions that agree in these fields (in all, if none is named)."""
        fields += ("denominators",) * ("scheme_ids" in fields)
        return msgspec.msgpack.encode([getattr(self, name) for name in fields] or self)

    def replace(self, **changes: Any) -> "Session":
        return msgspec.structs.replace(self, **changes)

    def with_values(self, values: Mapping[str, float]) -> "Session":
        """Set parameters, or the step under STEP."""
        merged = self.values | {name: float(value) for name, value in values.items()}
        changed = self.replace(h=merged.pop(STEP), parameters=merged)
        if not self.definition.has_formulas:
            return changed
        return changed.replace(
            starts=tuple(changed._followed(x, self.following(x)) for x in self.starts)
        )

    def following(self, start: Start) -> tuple[str, ...]:
        """The variables whose start has a formula, and has not been moved off it."""
        model, sizes = self.model, dict(zip(self.model.variables, start, strict=True))
        return tuple(
            name
            for name in model.start_formulas
            if math.isclose(
                float(model.by_formulas(self.parameters, sizes, [name])[name]),
                sizes[name],
                rel_tol=1e-12,
            )
        )

    def _followed(self, start: Sequence[float], names: Collection[str]) -> Start:
        sizes = dict(zip(self.model.variables, start, strict=True))
        return tuple(map(float, self.model.by_formulas(self.parameters, sizes, names).values()))

    def with_schemes(self, schemes: Iterable[Scheme]) -> "Session":
        """The session with these schemes, each once, in the order given."""
        return self.replace(scheme_ids=tuple(dict.fromkeys(scheme.id for scheme in schemes)))

    def with_denominator(self, scheme_id: str, text: str) -> "Session":
        """Blank text takes it away."""
        text = re.sub(r"^\s*(?:phi|φ|ϕ)(?:\(\w+\))?\s*=(?!=)", "", text)
        changed = self.denominators | {scheme_id: " ".join(text.split())}
        return self.replace(denominators={key: own for key, own in changed.items() if own})

    def with_criteria(self, until: float | None, tolerance: float | None) -> "Session":
        """What is None keeps its value."""
        old = self.criteria
        until = old.until if until is None else float(until)
        return self.replace(
            criteria=Criteria(until, old.tolerance if tolerance is None else float(tolerance))
        )

    def with_start(self, index: int, coordinates: Mapping[str, float]) -> "Session":
        """Change some coordinates of a start. An index past the last adds a copy of the first."""
        start = list(old := self.starts[index if index < len(self.starts) else 0])
        for name, value in coordinates.items():
            start[self.model.index(name)] = float(value)
        new = self._followed(start, {*self.following(old)} - coordinates.keys())
        return self.replace(starts=(*self.starts[:index], new, *self.starts[index + 1 :]))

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
            data=data, t0=self.t0, fit=msgspec.structs.replace(self.fit, free=None)
        )

    def with_definition(self, definition: Definition) -> "Session":
        """This session with its model edited. Values carry over unless the edit changed them."""
        fresh = self.with_model(definition).replace(showing=self.showing, figure=self.figure)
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

    def checked(self) -> "Session":
        """This session, or an error that names what is wrong with it."""
        model = self.model
        for name in sorted(self.parameters.keys() ^ model.parameters.keys()):
            raise InputError(f"The parameter '{name}' is not in both the model and the session.")
        for name, value in self.parameters.items():
            if not math.isfinite(value):
                raise InputError(f"The parameter '{name}' must be a finite number.")
        self._check_time()
        self._check_starts()
        self._check_schemes()
        for name in self.data.counts if self.data else ():
            check_quantity(model, name)
        for zoom in (zoom for view in self.views.values() for zoom in view.zooms):
            for low, high in filter(None, (zoom.x, zoom.y)):
                if not (low < high and math.isfinite(high - low)):
                    raise InputError("A range must go from a finite number to a larger one.")
        return self

    def _check_time(self) -> None:
        if not 0 < self.h < math.inf:
            raise InputError(f"The step must be a positive finite number, not {self.h:g}.")
        if not 0 <= self.steps <= MAX_STEPS:
            raise InputError(f"The number of steps must be from 0 to the limit of {MAX_STEPS:,}.")
        if not math.isfinite(self.t0):
            raise InputError("The starting time must be a finite number.")

    def _check_starts(self) -> None:
        if not 1 <= len(self.starts) <= MAX_STARTS:
            raise InputError(f"There must be from 1 start to the limit of {MAX_STARTS:,}.")
        names = self.model.variables
        for start in self.starts:
            if len(start) != len(names) or not all(map(math.isfinite, start)):
                raise InputError(f"A start needs a finite number for each of {', '.join(names)}.")

    def _check_schemes(self) -> None:
        if self.model.is_map:
            if self.scheme_ids != (MAP.id,) or self.denominators:
                raise InputError(f"{self.model.name} is a map already, so it takes no scheme.")
            return
        if not self.schemes or len(set(self.schemes)) < len(self.schemes):
            known = ", ".join(offered(self.model))
            raise InputError(f"Choose at least one scheme, each once, from {known}.")
        for scheme in map(self.find_scheme, self.denominators):
            if isinstance(scheme, WithDenominator) and (
                fault := denominator_fault(scheme.phi, self.parameters, self.model.step_name)
            ):
                raise InputError(f"The denominator {scheme.denominator} {fault}.")


def new_session(definition: Definition) -> Session:
    """A session of the model at its defaults."""
    model, defaults = compile_model(definition), definition.defaults
    scheme = defaults.scheme if defaults.scheme and not model.is_map else default_scheme(model).id
    h = 0.1 if defaults.h is None else defaults.h
    return Session(
        definition=definition,
        parameters={name: entry.value for name, entry in model.parameters.items()},
        starts=tuple(map(model.start_with, ({}, *defaults.more_starts))),
        scheme_ids=(scheme,),
        denominators={scheme: defaults.denominator} if defaults.denominator else {},
        h=1.0 if model.is_map else h,
        steps=(100 if model.is_map else 1000) if defaults.steps is None else defaults.steps,
        t0=defaults.t0,
    ).checked()
