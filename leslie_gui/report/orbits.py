"""Notes on a run's orbits: which went wrong, and at whose estimates they are drawn."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from leslie_gui.analysis.orbits.comparison import Comparison
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.notes import Note, explanatory, texts
from leslie_gui.core.schemes import EXACT, Scheme
from leslie_gui.core.session.estimates import standing
from leslie_gui.core.session.run import Run


def comparison_notes(run: Run, comparison: Comparison) -> tuple[Note, ...]:
    """For each scheme, why it does not apply or what went wrong with its orbits."""
    notes: list[Note] = []
    for scheme in run.schemes:
        if scheme in comparison.refusals:
            notes.append(comparison.refusals[scheme].as_note())
        else:
            notes += _trouble(scheme, comparison.orbits[scheme])
    if comparison.fitted and not run.model.is_map:
        notes += estimates_notes(run, [EXACT, *comparison.orbits])
    return tuple(notes)


def _trouble(scheme: Scheme, orbits: Sequence[Orbit]) -> Iterator[Note]:
    """One note with the warnings of the first orbit that has any, which counts the others."""
    troubled = [index for index, orbit in enumerate(orbits) if orbit.warnings]
    if not troubled:
        return
    first, *others = troubled
    subject = scheme.title
    if len(orbits) > 1:
        subject += f", start {first + 1}"
    if others:
        subject += f" (and {len(others)} more)"
    warnings = orbits[first].warnings
    place = replace(warnings[0].place, start=first)
    yield Note(warnings[0].kind, f"{subject}: {'; '.join(texts(warnings))}.", place)


def estimates_notes(run: Run, drawn: Sequence[Scheme]) -> tuple[Note, ...]:
    """A note on whose estimates the `drawn` schemes have, unless all are the applied fit's own."""
    fits = standing(run)
    if not fits or all(scheme.id == fits[0].scheme for scheme in drawn):
        return ()
    others, applied = {fit.scheme for fit in fits[1:]}, f"the {fits[0].title} fit"
    if any(scheme.id in others for scheme in drawn):
        text = f"Each fit is drawn at its own estimates. All else has those of {applied}."
    else:
        text = f"All is drawn at the estimates of {applied}."
    return (explanatory(text),)
