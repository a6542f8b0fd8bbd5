"""A verdict in plain words."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import Lack, Linearisation, turning
from leslie_gui.analysis.equilibria.search import (
    EQUILIBRIA_DOMAIN,
    Crowded,
    Equilibrium,
    FacesSampled,
    Shortfall,
    StillGrowing,
)
from leslie_gui.analysis.stability.departures import Departure, Window
from leslie_gui.analysis.stability.local_verdict import Judgement, LocalVerdict
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.report.numbers import short, state_text

_MAX_CLAUSES = 3


def place_text(model: Model, point: Equilibrium) -> str:
    """An equilibrium's name within a sentence."""
    if len(point.state) == 1:
        return f"{model.variables[0]} = {state_text(point.state, 3)}"
    if len(point.state) <= 3:
        return state_text(point.state, 3)
    return f"with {sum(point.face)} of {len(point.state)} variables present"


def class_text(local: Linearisation) -> str:
    if local.lack is Lack.NOT_KEPT:
        return "not kept"
    if local.kind in ("saddle", "centre"):
        return local.kind
    if local.kind == "degenerate":
        return "neutral" if local.stability == "neutral" else "unstable, degenerate"
    return f"{local.stability} {local.kind}"


def lack_text(lack: Lack) -> str:
    """What stands in the place of eigenvalues that cannot be given."""
    return {
        Lack.TOO_LARGE: "too large to compute",
        Lack.UNDEFINED: "undefined at this step",
        Lack.NOT_KEPT: "not a fixed point of the map",
    }[lack]


def modulus_text(local: Linearisation) -> str:
    """The largest modulus of a map's multipliers, which decides its stability."""
    return short(max(map(abs, local.eigenvalues)), 5) if local.eigenvalues else ""


def changes(judgement: Judgement) -> list[tuple[Window, str]]:
    """Each window with what happens in it, the changes of stability first."""
    steps = judgement.steps
    found: list[tuple[Window, str]] = []
    for departure in steps.departures:
        # The equilibrium is there at every step, so its branch goes on through a multiplier of +1.
        name = "branch point" if departure.bifurcation == "fold" else departure.bifurcation
        found.append((departure, departure.map.stability + f" ({name})" * bool(name)))
    found += [(window, "overshoots") for window in steps.alternations]
    turn = "focus turns to node" if _spirals(judgement) else "node turns to focus"
    # A pair that lands on the negative axis stops turning too, which is no news.
    return found + [
        (window, turn)
        for window in steps.rotations
        if not any(math.isclose(window.start, w.start, rel_tol=1e-6) for w in steps.alternations)
    ]


def _spirals(judgement: Judgement) -> bool:
    """Whether the ODE spirals at the equilibrium, that is, has complex eigenvalues."""
    return bool(turning(np.array(judgement.equilibrium.linearisation.eigenvalues), False).any())


def step_text(step: float, window: Window, h: float) -> str:
    """One end of a window, with enough digits to show the window's width and on which side h is."""
    width = window.end - window.start
    for digits in range(5 if window.start and width < window.start else 3, 13):
        shown = float(f"{step:.{digits}g}")
        on_its_side = (h - shown) * (h - step) > 0 or math.isclose(h, step, rel_tol=1e-11)
        if on_its_side and abs(shown - step) < width / 20:
            break
    return short(step, digits)


def window_text(
    verdict: LocalVerdict, window: Window, mark: Callable[[float, str], str] = lambda _, text: text
) -> str:
    """The steps of a window, as in "for 1 < h < 2". `mark` may dress each end's text."""
    name = verdict.model.step_name
    start, end = (
        mark(step, step_text(step, window, verdict.h)) if 0 < step < math.inf else ""
        for step in (window.start, window.end)
    )
    if end:
        return f"for {start} < {name} < {end}" if start else f"for {name} < {end}"
    return f"from {name} = {start}" if start else f"at every {name}"


def no_equilibria(model: Model) -> str:
    if refusal := EQUILIBRIA_DOMAIN.refusal(model):
        return str(refusal)
    sign = "" if model.signed else "non-negative "
    return f"No {sign}equilibrium was found, so there is no stability to judge."


def headline(verdict: LocalVerdict, scheme: Scheme) -> str:
    """One sentence on one scheme."""
    model = verdict.model
    if not verdict.equilibria:
        return no_equilibria(model)
    if scheme in verdict.refusals:
        return str(verdict.refusals[scheme])
    if model.is_map:
        return _fixed_point_count(verdict)
    sentence = _agreement(verdict, scheme.title, verdict.judgements[scheme])
    if extra := len(verdict.spurious[scheme]):
        points = f"{extra} fixed points" if extra > 1 else "a fixed point"
        sentence += f", and at this step the map has {points} that the ODE lacks"
    if not all(point.isolated for point in verdict.equilibria):
        sentence += " (as judged at chosen points of a line of equilibria)"
    return sentence + "."


def headlines(verdict: LocalVerdict) -> list[tuple[Scheme | None, str]]:
    """Each scheme with its sentence. What holds for all of them is said once, with no scheme."""
    schemes = [*verdict.judgements, *verdict.refusals]
    if not verdict.equilibria:
        return [(None, headline(verdict, schemes[0]))]
    return [(scheme, headline(verdict, scheme)) for scheme in schemes]


def _agreement(verdict: LocalVerdict, title: str, judgements: Sequence[Judgement]) -> str:
    if moved := [j.equilibrium for j in judgements if not j.kept]:
        return f"{title} does not keep the equilibrium {place_text(verdict.model, moved[0])}"
    if lost := [(d, j.equilibrium) for j in judgements for d in j.steps.departures]:
        return _disagreement(verdict, title, lost)
    if all(j.equilibrium.linearisation.stability == "unstable" for j in judgements):
        return (
            f"{title} leaves every equilibrium unstable at every step size, as the ODE does; "
            f"cycles and chaos are not judged"
        )
    sentence = f"{title} agrees with the ODE at every step size"
    stable = [j for j in judgements if j.equilibrium.linearisation.stability == "stable"]
    flaws = [(window, "overshoots") for j in stable for window in j.steps.alternations]
    flaws += [
        (window, "stops spiralling" if _spirals(j) else "spirals")
        for j in stable
        if not j.steps.alternations
        for window in j.steps.rotations
    ]
    if flaws:
        window, flaw = min(flaws, key=lambda pair: (pair[0].start, pair[1]))
        sentence += f", but {flaw} {window_text(verdict, window)}"
    return sentence


def _disagreement(
    verdict: LocalVerdict, title: str, lost: list[tuple[Departure, Equilibrium]]
) -> str:
    """Where the map departs from the ODE. If it does so at the present step, that is among them."""
    model, name = verdict.model, verdict.model.step_name
    # Only the windows that reach further than all that start before them.
    chain: list[tuple[Departure, Equilibrium]] = []
    for pair in sorted(lost, key=lambda pair: (pair[0].start, -pair[0].end)):
        if not chain or pair[0].end > chain[-1][0].end:
            chain.append(pair)
    first, last = chain[0][0], chain[-1][0]
    unbroken = last.end == math.inf and all(b.start <= a.end for (a, _), (b, _) in pairwise(chain))
    if first.start:
        limit = step_text(first.start, first, verdict.h)
        opening = f"{title} agrees with the ODE for {name} < {limit}; "
    else:
        opening = f"{title} disagrees with the ODE{' at every step size' * unbroken}: "
    told = [p for i, p in enumerate(chain) if i < _MAX_CLAUSES or p[0].holds(verdict.h)]
    clauses, before = [], None
    for window, point in told:
        subject = "it" if point is before else f"the equilibrium {place_text(model, point)}"
        where = f"{window_text(verdict, window)} "
        if window is first and window.end == math.inf:
            where = "beyond that " * bool(window.start)
        clauses.append(f"{where}{subject} {departure_text(window)}")
        before = point
    if len(told) < len(chain):
        clauses.append("the table has further windows")
    elif last.end < math.inf:
        clauses.append("at other steps they agree")
    return opening + "; ".join(clauses)


def departure_text(departure: Departure) -> str:
    if departure.map.stability == "stable":
        return "attracts, though the ODE's does not"
    if departure.map.stability == "neutral":
        return "is neutral, though the ODE's is unstable"
    direction = departure.direction.criticality if departure.is_onset else None
    if departure.bifurcation == "flip":
        after = {"supercritical": ", to a small stable 2-cycle", "subcritical": ", with a jump"}
        return "loses stability by period doubling" + after.get(direction or "", "")
    if direction == "supercritical":
        return "gives way to a small stable oscillation"
    if direction == "subcritical":
        return "spirals out, with a jump"
    spirals = departure.bifurcation == "Neimark–Sacker" or (
        not departure.bifurcation and departure.map.kind != "node"
    )
    return "spirals out" if spirals else "repels"


def _fixed_point_count(verdict: LocalVerdict) -> str:
    points = verdict.search.equilibria
    count = f"{len(points):,} fixed point{'s' * (len(points) > 1)}"
    stable = [point for point in points if point.linearisation.stability == "stable"]
    if len(stable) == 1:
        place = place_text(verdict.model, stable[0])
        return f"The map has {count}; the fixed point {place} is stable."
    neutral = sum(point.linearisation.stability == "neutral" for point in points)
    if neutral and not stable:
        return f"The map has {count}; linearisation cannot decide the stability of {neutral}."
    return f"The map has {count}, {len(stable) or 'none'} of them stable."


def partial_search_text(shortfall: Shortfall) -> str:
    """A sentence on why the search may have missed some equilibria."""
    match shortfall:
        case FacesSampled(tried, total):
            why = f"only {tried:,} of the {total:,} sets of variables that can be 0 were tried"
        case StillGrowing():
            why = "new ones kept turning up"
        case Crowded(kept):
            why = f"there are more than {kept}, and the others are left out"
    return f"The search for equilibria is partial: {why}."


def caveats(verdict: LocalVerdict) -> list[str]:
    """Sentences on what the verdict does not cover."""
    model, search, notes = verdict.model, verdict.search, []
    if search.partial:
        notes.append(partial_search_text(search.partial))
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


def scope(verdict: LocalVerdict) -> str:
    """A sentence saying that the verdict is local, and over which steps it was searched."""
    if verdict.searched is None:
        return "The verdict is local, by linearisation." * bool(verdict.equilibria)
    low, high = map(short, verdict.searched)
    return f"The verdict is local; {verdict.model.step_name} was searched from {low} to {high}."
