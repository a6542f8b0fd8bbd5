"""The findings on fits, and the caveats on their predictions, as Notes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from leslie_gui.analysis.fitting.findings import (
    AbsentSpecies,
    AfterGaps,
    BetweenSteps,
    Finding,
    FirstIncrease,
    Flaw,
    ImpossibleCount,
    LateFormula,
    OnBound,
    Overdispersed,
    Remembered,
    TooFewForAicc,
    WeakEstimates,
    Weakness,
)
from leslie_gui.analysis.fitting.fit import Fit, Ranking
from leslie_gui.analysis.fitting.statistics import HIGH_CORRELATION
from leslie_gui.core.advice import FlagHint, advice, wording_of
from leslie_gui.core.errors import InputError, NotApplicable, in_words
from leslie_gui.core.notes import Note, NoteKind, Place, explanatory
from leslie_gui.core.schemes import Scheme
from leslie_gui.report.fitting.names import fit_title

_FLAWS = {
    Flaw.NOT_CONVERGED: Note(
        NoteKind.DOUBTFUL_FIT,
        "The search did not converge. Fit again from here, or free fewer parameters.",
    ),
    Flaw.WORSE_THAN_CONSTANT: Note(
        NoteKind.DOUBTFUL_FIT, "The fit is worse than a constant for each variable."
    ),
    Flaw.CHAOTIC: advice(
        NoteKind.DOUBTFUL_FIT,
        "The fitted orbit is chaotic, so it matches the counts only by chance and has no "
        "errors or intervals. Predict each count from the one before instead",
        FlagHint("--one-step"),
        ".",
    ),
    Flaw.PROFILES_UNSETTLED: Note(
        NoteKind.PARTIAL,
        "Each profile led to a better fit, so there are no intervals. Fit again from here.",
    ),
    Flaw.NOT_OVERDISPERSED: Note(
        NoteKind.DOUBTFUL_FIT,
        "The counts vary no more than Poisson's would, so that likelihood is enough.",
    ),
    Flaw.UNEVEN_GAPS: Note(
        NoteKind.DOUBTFUL_FIT,
        "Long and short steps are weighed alike, so the errors may be too small.",
    ),
}

# Each has {} for the names of the unknowns.
_WEAKNESSES = {
    Weakness.AT_ZERO: (
        "The search stopped at the bound of 0 for {}, where standard errors are only a rough guide."
    ),
    Weakness.RUNAWAY: (
        "The counts set no limit on the size of {}: any larger one fits as well, so the estimate "
        "means only “large”. Quote the end of its profile interval, or hold it fixed."
    ),
    Weakness.INTERVAL_CUT: "The profile interval of {} is cut short by a bound.",
    Weakness.NEGATIVE: (
        "The estimate is negative for {}. If that has no meaning, give the parameter min = 0 "
        "(in the editor, a range such as in [0, 10])."
    ),
    Weakness.NO_EFFECT: "The fit does not depend on {}: hold that fixed.",
    Weakness.UNIDENTIFIABLE: (
        "The data cannot tell apart {}: only a combination counts. Hold one fixed."
    ),
    Weakness.CORRELATED: (
        f"The data can hardly tell apart {{}} (correlation above {HIGH_CORRELATION})."
    ),
    Weakness.IMPRECISE: "The standard error is larger than the estimate for {}.",
}


def fit_notes(fit: Fit) -> list[Note]:
    """A warning for each finding on one fit."""
    return [finding_note(finding) for finding in fit.findings]


def ranking_notes(ranking: Ranking) -> list[Note]:
    """The warnings of all fits, named if there are several, and why any scheme has no fit."""
    notes = []
    for fit in ranking.fits:
        lead = f"{fit_title(fit.scheme)}: " if len(ranking.fits) > 1 else ""
        notes += [_on_scheme(fit.scheme, note.kind, lead, note) for note in fit_notes(fit)]
    for scheme, error in ranking.failures.items():
        lead = f"{fit_title(scheme)} was not fitted. "
        notes.append(_on_scheme(scheme, NoteKind.PARTIAL, lead, error.as_note()))
    return notes


def prediction_notes(caveats: Iterable[BetweenSteps | InputError], one_step: bool) -> list[Note]:
    """How the values in a picture of predictions came about, and why a scheme has none."""
    notes = [explanatory("Each count is predicted from the one before.")] if one_step else []
    for caveat in caveats:
        if isinstance(caveat, BetweenSteps):
            notes.append(explanatory(_interpolation(caveat)))
        elif isinstance(caveat, NotApplicable):
            notes.append(caveat.as_note())
        else:
            notes.append(replace(caveat.as_note(), kind=NoteKind.LEFT_OUT))
    return list(dict.fromkeys(notes))


def finding_note(finding: Finding) -> Note:
    """The warning for a finding. If several unknowns share it, its place is the first of them."""
    match finding:
        case Flaw():
            return _FLAWS[finding]
        case WeakEstimates(weakness, names):
            text = _WEAKNESSES[weakness].format(in_words(names))
            return Note(NoteKind.DOUBTFUL_FIT, text, Place(name=names[0]))
        case OnBound():
            return _bound_note(finding)
        case Remembered() | BetweenSteps():
            text = finding.text if isinstance(finding, Remembered) else _interpolation(finding)
            return Note(NoteKind.DOUBTFUL_FIT, text)
        case AbsentSpecies(names, label):
            verb = "are" if len(names) > 1 else "is"
            text = f"{in_words(names)} {verb} taken to be absent from {label}."
            return Note(NoteKind.DOUBTFUL_DATA, text, Place(name=names[0]))
        case AfterGaps(times):
            text = f"Left out, since the count before is missing: {times:,} of the times."
            return Note(NoteKind.PARTIAL, text)
        case LateFormula(names, t0):
            return late_formula_note(names, f"t = {t0:g}")
        case FirstIncrease(time):
            text = f"The increase at t = {time:g} has no time before it, and is left out."
            return Note(NoteKind.PARTIAL, text)
        case ImpossibleCount(row):
            text = (
                f"The model's mean is 0 at {row}, where the count is not. That is impossible, "
                "so the likelihood and AICc mean nothing."
            )
            return Note(NoteKind.DOUBTFUL_FIT, text, Place(line=row.line))
        case Overdispersed(ratio):
            return advice(
                NoteKind.DOUBTFUL_FIT,
                f"The counts vary {ratio:,.1f} times as much as Poisson's would, so the errors "
                "are too small. Try the negative binomial",
                FlagHint("--loss negative-binomial"),
                ".",
            )
        case TooFewForAicc(needed):
            text = f"AICc needs at least {needed} counts for these unknowns."
            return Note(NoteKind.PARTIAL, text)


def late_formula_note(names: Sequence[str], when: str) -> Note:
    """A warning that these starts follow their formulas at a time or date after the beginning."""
    text = (
        f"The formula for the start of {in_words(names)} is applied at {when}. If the process "
        "began earlier, give that start a number, and it will be fitted."
    )
    return Note(NoteKind.DOUBTFUL_FIT, text, Place(name=names[0]))


def _bound_note(finding: OnBound) -> Note:
    text = (
        f"The fit ends on the {'upper' if finding.is_upper else 'lower'} bound of "
        f"{finding.value:.10g} for {finding.name}, where standard errors are only a rough guide."
    )
    return Note(NoteKind.DOUBTFUL_FIT, text, Place(name=finding.name))


def _interpolation(finding: BetweenSteps) -> str:
    return (
        f"{finding.missed:,} of {finding.total:,} times fall between steps of {finding.h:g}; "
        "there the map is interpolated linearly."
    )


def _on_scheme(scheme: Scheme, kind: NoteKind, lead: str, note: Note) -> Note:
    """The note after some leading words, as one of this kind about this scheme."""
    return advice(kind, lead, *wording_of(note), place=replace(note.place, scheme=scheme.id))
