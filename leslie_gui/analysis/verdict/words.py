"""A verdict in plain words."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.equilibria.stability import Linearisation, turning
from leslie_gui.analysis.verdict.judging import Judgement, Verdict
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    Scheme,
)

TIME_DEPENDENT = "The model depends on time, so it has no equilibria to linearise about."


def short(value: float, digits: int = 4) -> str:
    """A number for reading, as in 0.372, −1.5 or 2e−7."""
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if exponent and 0 < int(exponent) < 6:
        return short(float(f"{mantissa}e{exponent}"), 6)
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")


def state_text(state: Sequence[float], digits: int = 4) -> str:
    numbers = ", ".join(short(size, digits) for size in state)
    return f"({numbers})" if len(state) > 1 else numbers


def place_text(model: Model, point: Equilibrium) -> str:
    """An equilibrium's name within a sentence."""
    if len(point.state) == 1:
        return f"{model.variables[0]} = {state_text(point.state, 3)}"
    if len(point.state) <= 3:
        return state_text(point.state, 3)
    return f"with {sum(point.face)} of {len(point.state)} variables present"


def class_text(local: Linearisation) -> str:
    if local.kind in ("saddle", "centre"):
        return local.kind
    if local.kind == "degenerate":
        return "neutral" if local.stability == "neutral" else "unstable, degenerate"
    return f"{local.stability} {local.kind}"


def eigenvalues_text(eigenvalues: Iterable[complex], digits: int = 3) -> str:
    """A conjugate pair is written once, and a real part that is only rounding is left out."""
    parts = []
    for z in eigenvalues:
        if abs(z.imag) <= 1e-7 * abs(z.real):
            parts.append(short(z.real, digits))
        elif z.imag > 0:
            real = f"{short(z.real, digits)} ± " if abs(z.real) > 1e-10 * z.imag else "±"
            parts.append(f"{real}{short(z.imag, digits)}i")
    return ", ".join(parts) or "too large to compute"


def modulus_text(local: Linearisation) -> str:
    """The largest modulus of a map's multipliers, which decides its stability."""
    return short(max(map(abs, local.eigenvalues)), 5) if local.eigenvalues else ""


def changes(judgement: Judgement) -> list[tuple[float, str]]:
    """Each critical step with what happens from there on, the change of stability first."""
    steps, found = judgement.steps, []
    if steps.stability is not None and steps.beyond is not None:
        # The equilibrium is there at every step, so its branch goes on through a multiplier of +1.
        name = "branch point" if steps.bifurcation == "fold" else steps.bifurcation
        how = f" ({name})" if name else ""
        found.append((steps.stability, f"{steps.beyond.stability}{how}"))
    if steps.alternation is not None:
        found.append((steps.alternation, "overshoots"))
    # A pair that lands on the negative axis stops turning too, which is no news.
    if steps.rotation is not None and not math.isclose(
        steps.rotation, steps.alternation or -1, rel_tol=1e-6
    ):
        turn = "focus turns to node" if _spirals(judgement) else "node turns to focus"
        found.append((steps.rotation, turn))
    return found


def _spirals(judgement: Judgement) -> bool:
    """Whether the ODE spirals at the equilibrium, that is, has complex eigenvalues."""
    return bool(turning(np.array(judgement.equilibrium.linearisation.eigenvalues), False).any())


def change_text(model: Model, step: float, what: str) -> str:
    name = model.step_name
    return f"{what} from {name} = {short(step, 3)}" if step else f"{what} at every {name}"


def no_equilibria(model: Model) -> str:
    if model.depends_on_time:
        return TIME_DEPENDENT
    sign = "" if model.signed else "non-negative "
    return f"No {sign}equilibrium was found, so there is no stability to judge."


def headline(verdict: Verdict, scheme: Scheme) -> str:
    """One sentence on one scheme."""
    model = verdict.model
    if not verdict.equilibria:
        return no_equilibria(model)
    if scheme in verdict.refusals:
        return str(verdict.refusals[scheme])
    if model.is_map:
        return _fixed_point_count(verdict)
    sentence = _agreement(model, scheme.title, verdict.judgements[scheme])
    if extra := len(verdict.spurious[scheme]):
        points = f"{extra} fixed points" if extra > 1 else "a fixed point"
        sentence += f", and at this step the map has {points} that the ODE lacks"
    if not all(point.isolated for point in verdict.equilibria):
        sentence += " (as judged at chosen points of a line of equilibria)"
    return sentence + "."


def headlines(verdict: Verdict) -> list[tuple[Scheme | None, str]]:
    """Each scheme with its sentence. What holds for all of them is said once, with no scheme."""
    schemes = [*verdict.judgements, *verdict.refusals]
    if not verdict.equilibria:
        return [(None, headline(verdict, schemes[0]))]
    return [(scheme, headline(verdict, scheme)) for scheme in schemes]


def _agreement(model: Model, title: str, judgements: Sequence[Judgement]) -> str:
    h = model.step_name
    if lost := [(j.steps.stability, j) for j in judgements if j.steps.stability is not None]:
        step, first = min(lost, key=lambda pair: pair[0])
        fate = f"the equilibrium {place_text(model, first.equilibrium)} {_loss_of_stability(first)}"
        if not step:
            return f"{title} disagrees with the ODE at every step size: {fate}"
        return f"{title} agrees with the ODE for {h} < {short(step, 3)}; beyond that {fate}"
    if all(j.equilibrium.linearisation.stability == "unstable" for j in judgements):
        return (
            f"{title} leaves every equilibrium unstable at every step size, as the ODE does; "
            f"cycles and chaos are not judged"
        )
    sentence = f"{title} agrees with the ODE at every step size"
    stable = [j for j in judgements if j.equilibrium.linearisation.stability == "stable"]
    flaws = [(j.steps.alternation, "overshoots") for j in stable if j.steps.alternation]
    flaws += [
        (j.steps.rotation, "stops spiralling" if _spirals(j) else "spirals")
        for j in stable
        if j.steps.rotation and not j.steps.alternation
    ]
    if flaws:
        step, flaw = min(flaws)
        sentence += f", but {flaw} from {h} = {short(step, 3)}"
    return sentence


def _loss_of_stability(judgement: Judgement) -> str:
    steps = judgement.steps
    if steps.beyond is not None and steps.beyond.stability == "stable":
        return "attracts, though the ODE's does not"
    if steps.bifurcation == "flip":
        return "loses stability by period doubling"
    spirals = steps.bifurcation == "Neimark–Sacker" or (
        not steps.bifurcation and steps.beyond is not None and steps.beyond.kind != "node"
    )
    return "spirals out" if spirals else "repels"


def _fixed_point_count(verdict: Verdict) -> str:
    points = verdict.search.equilibria
    count = f"{len(points):,} fixed point{'s' * (len(points) > 1)}"
    stable = [point for point in points if point.linearisation.stability == "stable"]
    if len(stable) == 1:
        place = place_text(verdict.model, stable[0])
        return f"The map has {count}; the fixed point {place} is stable."
    neutral = sum(point.linearisation.stability == "neutral" for point in points)
    if neutral and not stable:
        return f"The map has {count}: {neutral} neutral, and none stable."
    return f"The map has {count}, {len(stable) or 'none'} of them stable."


def caveats(verdict: Verdict) -> list[str]:
    """Sentences on what the verdict does not cover."""
    model, search, notes = verdict.model, verdict.search, []
    if search.partial:
        notes.append(f"The search for equilibria is partial: {search.partial}.")
    if len(verdict.equilibria) < len(search.equilibria):
        notes.append(
            f"Of {len(search.equilibria):,} equilibria the first {len(verdict.equilibria)} are "
            f"judged here, the stable ones first. The command leslie analyze judges all."
        )
    lines = {point.face: point for point in verdict.equilibria if not point.isolated}
    for face in lines:
        absent = [name for name, there in zip(model.variables, face, strict=True) if not there]
        where = f" with {' = '.join(absent)} = 0" if absent else ""
        shape = "line" if lines[face].zeros == 1 or sum(face) == 1 else "surface"
        notes.append(f"There is a {shape} of equilibria{where}.")
    if lines:
        notes.append(
            "Critical steps vary along such a line. It is judged at one point of each stability, "
            "and first at the point where the first start ends, if there is one."
        )
    if search.singular:
        places = ", ".join(state_text(state, 3) for state in search.singular[:3])
        notes.append(f"Left out, since the equations are singular there: {places}.")
    return notes


def scope(verdict: Verdict) -> str:
    """A sentence saying that the verdict is local, and over which steps it was searched."""
    if verdict.searched is None:
        return "The verdict is local, by linearisation." * bool(verdict.equilibria)
    low, high = map(short, verdict.searched)
    return f"The verdict is local; {verdict.model.step_name} was searched from {low} to {high}."
