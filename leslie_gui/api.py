"""Leslie for scripts and notebooks. Import these names from `leslie_gui` itself."""

import logging
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from leslie_gui.analysis.attractors.measures import MEASURES, Given, past_transient
from leslie_gui.analysis.bifurcations.study import finished_study
from leslie_gui.analysis.conditions.finding import find_conditions
from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.analysis.sweeps.cautions import Cautions
from leslie_gui.analysis.sweeps.limits import checked_axes, checked_steps
from leslie_gui.analysis.sweeps.sweep import Sweep, grid, kept_states
from leslie_gui.analysis.verdict.assess import assess
from leslie_gui.analysis.verdict.ranking import rank
from leslie_gui.core.arrays import Array
from leslie_gui.core.dynamics.running import run_orbits
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.errors import MAX_ORBIT_VALUES, InputError, suggestion
from leslie_gui.core.notes import Note, texts
from leslie_gui.core.session.session import Session, new_session
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.files.sources import open_file, open_source
from leslie_gui.files.xppaut.populations import settle_signs
from leslie_gui.notation.foreign.translation import all_notes, translate
from leslie_gui.report.bifurcations.documents import study_json
from leslie_gui.report.derivation.conditions import conditions_document
from leslie_gui.report.stability.documents import verdict_json
from leslie_gui.report.sweeps import caution_note
from leslie_gui.report.verdict.plain_values import assessment_json
from leslie_gui.report.verdict.ranking import ranking_json
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.report.writers.text import write_text

__all__ = ["InputError", "Model", "Orbit", "load", "parse"]

_MEASURES = ("lyapunov", "period")
_DEFAULT_SWEEP_STEPS = 1000  # for `transient` and for `keep`, where one is not given


@dataclass(frozen=True)
class Orbit:
    """`states` has a row for each of `times`. `warnings` name the step at which it went wrong."""

    times: Array
    states: Array
    warnings: tuple[str, ...]


class Model:
    """Equations with their values, start, scheme and step. Get one from `load` or `parse`."""

    def __init__(self, session: Session, notes: tuple[Note, ...]) -> None:
        self._session = session.replace(scheme_ids=session.scheme_ids[:1]).checked()
        self._notes = notes

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {', '.join(self.variables)}; {self.scheme}, h = {self.h:g}>"

    @property
    def name(self) -> str:
        return self._session.model.name

    @property
    def variables(self) -> tuple[str, ...]:
        return self._session.model.variables

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._session.parameters)

    @property
    def start(self) -> dict[str, float]:
        return dict(zip(self.variables, self._session.starts[0], strict=True))

    @property
    def scheme(self) -> str:
        return self._session.scheme.id

    @property
    def denominator(self) -> str:
        """What takes the place of h in the scheme; "" if nothing does."""
        return self._session.scheme.denominator

    @property
    def h(self) -> float:
        return self._session.h

    @property
    def notes(self) -> tuple[str, ...]:
        """What was skipped or assumed in reading the model."""
        return tuple(texts(self._notes))

    def replace(
        self,
        *,
        scheme: str | None = None,
        h: float | None = None,
        parameters: Mapping[str, float] | None = None,
        start: Mapping[str, float] | None = None,
        signed: bool | None = None,
        denominator: str | None = None,
    ) -> "Model":
        """A copy with these changes. Parameters and variables not named keep their values."""
        session = self._session.with_start(0, start or {})
        if unknown := [name for name in parameters or {} if name not in session.parameters]:
            name = unknown[0]
            remedy = suggestion(name, session.parameters)
            raise InputError(f"{self.name} has no parameter '{name}'. {remedy}")
        if session.model.is_map and h not in (None, 1):
            raise InputError(f"{self.name} is a map already. Leave out h.")
        session = session.with_values({**(parameters or {}), STEP: self.h if h is None else h})
        if signed not in (None, True, False):
            raise InputError(f"signed must be True or False, not {signed!r}.")
        session = session.replace(scheme_ids=(scheme or self.scheme,)).checked()
        if denominator is not None:
            session = session.with_denominator(session.scheme.id, str(denominator)).checked()
        return Model(*settle_signs(session, self._notes, None if signed is None else bool(signed)))

    def discretise(self) -> Callable[..., Array]:
        """The scheme's map, as `step(state, t=0.0)`. The last axis of `state` is the variables."""
        model, scheme, values = self._session.model, self._session.scheme, self._session.values
        system = build_system(model, scheme, values)
        # A typed scheme may use t even though its model does not.
        may_use_time = model.depends_on_time or scheme.id in model.schemes

        def step(state: ArrayLike, t: float = 0.0) -> Array:
            states = np.asarray(state, dtype=float)
            if states.shape[-1:] != (len(self.variables),):
                raise InputError(f"A state needs a number for each of {', '.join(self.variables)}.")
            at_t = build_system(model, scheme, values, float(t)) if t and may_use_time else system
            lanes = states.reshape(-1, len(self.variables)).T.copy()
            return at_t.advance(lanes, 1, Task()).T.reshape(states.shape)

        return step

    def run(self, steps: int | None = None) -> Orbit:
        """The start and `steps` more states, or as many as are finite."""
        run = self._session
        steps = run.steps if steps is None else checked_steps("steps", steps, 0)
        [orbit] = run_orbits(
            run.model, run.scheme, run.values, run.starts[:1], steps, Task(), run.t0
        )
        return Orbit(orbit.times, orbit.states, tuple(texts(orbit.warnings)))

    def analyze(
        self, *, local: bool = False, until: float | None = None, tolerance: float | None = None
    ) -> dict[str, Any]:
        """The verdict under the keys of `leslie analyze --json`, with arrays for its lists."""
        session, scheme = self._session.with_criteria(until, tolerance), self._session.scheme
        if local:
            verdict = judge(session, Task())
            if scheme in verdict.refusals:
                raise verdict.refusals[scheme]
            result = verdict_json(verdict, scheme)
        else:
            result = assessment_json(assess(session, scheme, Task()))
        for point in (*result["equilibria"], *result["spurious"]):
            _use_arrays(point)
        return result

    def compare(
        self, *, until: float | None = None, tolerance: float | None = None
    ) -> dict[str, Any]:
        """Every scheme, best first, under the keys of `leslie compare --json`."""
        return ranking_json(rank(self._session.with_criteria(until, tolerance), Task()))

    def bifurcations(
        self, vary: Mapping[str, tuple[float, float]], *, period: int | None = None
    ) -> dict[str, Any]:
        """Along one range or over two, under the keys of `leslie bifurcations --json`."""
        return study_json(finished_study(self._session, vary.items(), period, Task()))

    def conditions(self, *, latex: bool = False) -> str:
        """The equilibria, the Jacobian and the conditions for stability, in symbols."""
        session, scheme = self._session, self._session.scheme
        conditions = find_conditions(session, scheme, Task())
        document = conditions_document(conditions, session.model, scheme)
        return write_latex(document) if latex else write_text(document)

    def sweep(
        self, vary: Mapping[str, ArrayLike], *, transient: int | None = None, keep: int = 100
    ) -> Array:
        """An axis for each name in `vary`, then `keep` × variables. NaN once an orbit is lost."""
        sweep, shape = self._plan(vary, transient, keep, keep * len(self.variables))
        if transient is None:
            onward, cautions = past_transient(sweep, Given(), Task())
            _log(sweep, cautions)
            sweep = onward
        parts = [
            np.concatenate(list(kept_states(part, task)))
            for part, task in sweep.batches(Task(), sweep.keep)
        ]
        states = np.concatenate(parts, axis=2).transpose(2, 0, 1)
        states[~np.logical_and.accumulate(np.isfinite(states).all(axis=2), axis=1)] = np.nan
        return states.reshape(*shape, keep, len(self.variables))

    def measure(
        self,
        name: str,
        vary: Mapping[str, ArrayLike],
        *,
        transient: int | None = None,
        keep: int | None = None,
    ) -> Array:
        """The "lyapunov" exponent or the "period", with an axis for each name in `vary`."""
        if name not in _MEASURES:
            raise InputError(f"There is no measure '{name}'. {suggestion(name, _MEASURES)}")
        sweep, shape = self._plan(vary, transient, keep, len(self.variables))
        given = Given(transient is not None, keep is not None)
        measured = MEASURES[name].compute(sweep, given, Task())
        _log(sweep, measured.cautions)
        return np.array(measured.columns[0], dtype=float).reshape(shape)

    def _plan(
        self,
        vary: Mapping[str, ArrayLike],
        transient: int | None,
        keep: int | None,
        values_per_lane: int,
    ) -> tuple[Sweep, tuple[int, ...]]:
        """The sweep over the grid of `vary`, and that grid's shape. Refuses one too large."""
        axes = checked_axes(self._session.model, vary.items())
        shape = tuple(map(len, axes.values()))
        counts = (
            checked_steps("transient", _DEFAULT_SWEEP_STEPS if transient is None else transient, 0),
            checked_steps("keep", _DEFAULT_SWEEP_STEPS if keep is None else keep, 1),
        )
        if (size := math.prod(shape) * values_per_lane) > MAX_ORBIT_VALUES:
            raise InputError(
                f"The sweep would hold {size:,} numbers; the limit is {MAX_ORBIT_VALUES:,}. "
                f"Split it into parts."
            )
        return Sweep(self._session, self._session.scheme, grid(axes), *counts), shape


def _use_arrays(point: dict[str, Any]) -> None:
    """Turn the state and the eigenvalues in an equilibrium's JSON into arrays, in place."""
    point["state"] = np.array(list(point["state"].values()), dtype=float)  # a tally is NaN
    for linearisation in filter(None, (point.get("ode"), point["map"])):
        pairs = linearisation["eigenvalues"]
        linearisation["eigenvalues"] = np.array([complex(*pair) for pair in pairs], dtype=complex)


def _log(sweep: Sweep, cautions: Cautions) -> None:
    """Log a sweep's cautions, for which its array has no room.

    They are not Python warnings, so that a program that turns those into errors still runs.
    """
    for caution, lanes in cautions.items():
        if lanes.any():
            logging.getLogger("leslie_gui").warning("%s", caution_note(sweep, lanes, caution).text)


def load(source: str | os.PathLike[str]) -> Model:
    """A model's or an example's id, or the path of a model file, a session or a figure."""
    opened = open_source(source) if isinstance(source, str) else open_file(Path(source))
    return Model(opened.session, opened.notes)


def parse(text: str) -> Model:
    """A model such as "dN/dt = r*N*(1 - N/K)": in the editor's notation, LaTeX or a script."""
    translation = translate(text)
    return Model(new_session(translation.reading.definition), all_notes(translation))
