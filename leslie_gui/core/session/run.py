"""The run: all that a computed result may depend on, as one frozen value.

An analysis takes a Run, and a result is stale exactly when its run's `key` has changed. The key
covers every field, so a new field needs no list to be kept. Work that does not depend on some part
is handed the run `ignoring` that part, and so cannot read what is not in its key.
"""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import Flag, auto
from typing import Any, Self, TypeAlias

import msgspec

from leslie_gui.core.errors import MAX_STARTS, MAX_STEPS, InputError
from leslie_gui.core.models.definition import Definition, Stored
from leslie_gui.core.models.model import Model, compile_model
from leslie_gui.core.models.own_schemes import denominator_fault
from leslie_gui.core.schemes import MAP, Scheme, default_scheme, find_scheme, offered
from leslie_gui.core.schemes.denominator import WithDenominator
from leslie_gui.core.session.observations import FitSettings, Observations, check_quantity
from leslie_gui.core.symbolic.expression import STEP

Start: TypeAlias = tuple[float, ...]

# For a model that does not give its own.
_USUAL_STEP = 0.1
_USUAL_ODE_STEPS = 1000
_USUAL_MAP_STEPS = 100
# A start this close to its formula's value, relatively, has not been moved off it.
_ON_FORMULA = 1e-12


class Part(Flag):
    """A part of a run that some result does not depend on."""

    NOTHING = 0
    STEP = auto()
    LENGTH = auto()  # the number of steps
    CHOSEN_SCHEMES = auto()
    DENOMINATORS = auto()
    LATER_STARTS = auto()  # all but the first
    FIRST_START = auto()
    COUNTS = auto()  # with how they are fitted, and the estimates
    CRITERIA = auto()

    SCHEMES = CHOSEN_SCHEMES | DENOMINATORS
    STARTS = FIRST_START | LATER_STARTS
    # Equilibria and their multipliers depend on none of these.
    ORBITS = STEP | LENGTH | SCHEMES | STARTS | COUNTS | CRITERIA


class Criteria(Stored, frozen=True):
    """What counts as accurate: an error within `tolerance` up to time `until` after the start."""

    until: float | None = None  # None takes the model's default steps × its default step
    tolerance: float = 0.05

    def __post_init__(self) -> None:
        for what, value in ("time to judge until", self.until), ("tolerance", self.tolerance):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {what} must be a positive finite number, not {value:g}.")


class Run(Stored, frozen=True, kw_only=True):
    """A model with its values, starts, schemes and step, and any counts to be fitted."""

    definition: Definition = msgspec.field(name="model")
    parameters: dict[str, float]
    starts: tuple[Start, ...]
    scheme_ids: tuple[str, ...] = msgspec.field(name="schemes")
    denominators: dict[str, str] = {}  # by scheme: what takes the place of h in it
    h: float
    steps: int
    t0: float = 0.0
    data: Observations | None = None
    fit: FitSettings = FitSettings()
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

    def key(self) -> bytes:
        """Equal for runs that agree in every field. A session's key is that of its run."""
        return msgspec.msgpack.encode([getattr(self, name) for name in Run.__struct_fields__])

    def ignoring(self, parts: Part) -> Self:
        """This run with a fixed stand-in for each of these parts.

        The step and the first start become the model's own. The others become empty or default.
        """
        changes: dict[str, Any] = {}
        if Part.STEP in parts:
            changes["h"] = _default_step(self.definition)
        if Part.LENGTH in parts:
            changes["steps"] = 0
        if Part.CHOSEN_SCHEMES in parts:
            changes["scheme_ids"] = ()
        if Part.DENOMINATORS in parts:
            changes["denominators"] = {}
        if parts & Part.STARTS:
            first = self.model.start if Part.FIRST_START in parts else self.starts[0]
            later = () if Part.LATER_STARTS in parts else self.starts[1:]
            changes["starts"] = (first, *later)
        if Part.COUNTS in parts:
            changes |= {"data": None, "fit": FitSettings()}
        if Part.CRITERIA in parts:
            changes["criteria"] = Criteria()
        return self.replace(**changes)

    def replace(self, **changes: Any) -> Self:
        return msgspec.structs.replace(self, **changes)

    def with_values(self, values: Mapping[str, float]) -> Self:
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
                rel_tol=_ON_FORMULA,
            )
        )

    def _followed(self, start: Sequence[float], names: Collection[str]) -> Start:
        sizes = dict(zip(self.model.variables, start, strict=True))
        return tuple(map(float, self.model.by_formulas(self.parameters, sizes, names).values()))

    def with_schemes(self, schemes: Iterable[Scheme]) -> Self:
        """The run with these schemes, each once, in the order given."""
        return self.replace(scheme_ids=tuple(dict.fromkeys(scheme.id for scheme in schemes)))

    def with_denominator(self, scheme_id: str, text: str) -> Self:
        """The run with `text` in the place of h in that scheme. Blank text takes it away."""
        text = re.sub(r"^\s*(?:phi|φ|ϕ)(?:\(\w+\))?\s*=(?!=)", "", text)
        changed = self.denominators | {scheme_id: " ".join(text.split())}
        return self.replace(denominators={key: own for key, own in changed.items() if own})

    def with_criteria(self, until: float | None, tolerance: float | None) -> Self:
        """The run with these criteria. One that is None keeps its value."""
        old = self.criteria
        until = old.until if until is None else float(until)
        return self.replace(
            criteria=Criteria(until, old.tolerance if tolerance is None else float(tolerance))
        )

    def with_start(self, index: int, coordinates: Mapping[str, float]) -> Self:
        """Change some coordinates of a start. An index past the last adds a copy of the first."""
        start = list(old := self.starts[index if index < len(self.starts) else 0])
        for name, value in coordinates.items():
            start[self.model.index(name)] = float(value)
        new = self._followed(start, {*self.following(old)} - coordinates.keys())
        return self.replace(starts=(*self.starts[:index], new, *self.starts[index + 1 :]))

    def checked(self) -> Self:
        """This run, or an error that names what is wrong with it."""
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


def _default_step(definition: Definition) -> float:
    if definition.kind == "map":
        return 1.0
    return _USUAL_STEP if definition.defaults.h is None else definition.defaults.h


def default_run(definition: Definition) -> Run:
    """The model at its defaults."""
    model, defaults = compile_model(definition), definition.defaults
    scheme = defaults.scheme if defaults.scheme and not model.is_map else default_scheme(model).id
    usual_steps = _USUAL_MAP_STEPS if model.is_map else _USUAL_ODE_STEPS
    return Run(
        definition=definition,
        parameters={name: entry.value for name, entry in model.parameters.items()},
        starts=tuple(map(model.start_with, ({}, *defaults.more_starts))),
        scheme_ids=(scheme,),
        denominators={scheme: defaults.denominator} if defaults.denominator else {},
        h=_default_step(definition),
        steps=usual_steps if defaults.steps is None else defaults.steps,
        t0=defaults.t0,
    ).checked()
