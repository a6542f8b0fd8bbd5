import pytest

from leslie_gui.analysis.bifurcations.caveats import (
    Circumstance,
    FlipWithoutCycles,
    HopfWithoutCycles,
    Kinks,
    Limit,
    PartialSearch,
    TooMany,
    UnclearChanges,
    UnfinishedBranch,
    UnfinishedCurve,
    UnfinishedLimitCycles,
)
from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.analysis.equilibria.search import StillGrowing
from leslie_gui.core.notes import NoteKind
from leslie_gui.report.bifurcations.notes import study_notes
from tests.sessions import built_in


def at(r):
    return (("r", r),)


def study_with(*caveats):
    session = built_in("logistic", "euler")
    study = Study(session, session.scheme, {"r": (1, 2)}, 1)
    for caveat in caveats:
        study.findings.add_caveat(caveat)
    return study


@pytest.mark.parametrize(
    ("caveat", "sentence"),
    [
        (TooMany(Limit.CURVES, 24), "There are more than 24 curves; the rest are left out."),
        (TooMany(Limit.HOPF_POINTS, 6), "Cycles are followed from only 6 Hopf points."),
        (TooMany(Limit.VARIABLES, 12), "Cycles are followed only for up to 12 variables."),
        (
            PartialSearch(StillGrowing()),
            "The search for equilibria is partial: new ones kept turning up.",
        ),
        (
            UnclearChanges((at(1), at(1.00001), at(2), at(3), at(4), at(5))),
            "A change on a branch could not be told for certain: near r = 1; r = 2; r = 3; r = 4.",
        ),
        (
            UnfinishedBranch(3, at(1.5), True),
            "A branch of 3-cycles could not be followed past r = 1.5, perhaps for a kink.",
        ),
        (UnfinishedCurve(at(1.5), False), "A curve could not be followed past r = 1.5."),
        (FlipWithoutCycles(at(2)), "The cycles from the flip at r = 2 were not found."),
        (
            HopfWithoutCycles(at(2), False),
            "The cycles from the Hopf point at r = 2 could not be started.",
        ),
        (
            UnfinishedLimitCycles(at(1), at(2), 80.0),
            "The cycles from the Hopf point at r = 1 could not be followed past r = 2, where the "
            "period has grown to 80, as near a saddle's loop.",
        ),
    ],
)
def test_what_is_missing_is_a_partial_note(caveat, sentence):
    study = study_with(caveat)
    [note] = study_notes(study)
    assert (note.kind, note.text, note.place.scheme) == (NoteKind.PARTIAL, sentence, "euler")
    assert study.findings.partial


def test_only_a_centre_a_kink_or_a_pole_leaves_the_result_whole():
    caveats = [*Circumstance, Kinks((at(1),)), *(TooMany(limit, 1) for limit in Limit)]
    harmless = [c for c in caveats if study_notes(study_with(c))[0].severity == "note"]
    assert harmless == [
        Circumstance.CENTRE,
        Circumstance.NO_JACOBIAN,
        Circumstance.KINK_WITHOUT_CURVE,
        Kinks((at(1),)),
    ]
    assert not study_with(*harmless).findings.partial


def test_caveats_that_read_the_same_give_one_note():
    study = study_with(FlipWithoutCycles(at(2)), FlipWithoutCycles(at(2 + 1e-9)))
    assert len(study_notes(study)) == 1


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        ("sir --vary beta=0.05:1", "leslie: warning: There is a line of equilibria"),
        ("lotka-volterra --vary r=0.5:2", "leslie: note: A centre is neutral"),
    ],
)
def test_beside_csv_a_note_has_its_severity(leslie, arguments, start):
    assert leslie(f"bifurcations {arguments} --period 1 --format csv").err.startswith(start)
