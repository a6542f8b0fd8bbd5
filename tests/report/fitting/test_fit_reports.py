import numpy as np
import pytest

from leslie_gui.analysis.fitting.findings import BetweenSteps, Flaw, WeakEstimates, Weakness
from leslie_gui.analysis.fitting.fit import rank_fits
from leslie_gui.core.advice import window_text
from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import NoteKind, Place, Severity
from leslie_gui.core.schemes import EXACT, MAP
from leslie_gui.core.schemes.leslie import LESLIE
from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.core.task import Task
from leslie_gui.report.fitting.documents import brief_estimates
from leslie_gui.report.fitting.methods import fitting_sentences
from leslie_gui.report.fitting.notes import finding_note, ranking_notes
from leslie_gui.report.fitting.stored import with_fit
from tests.analysis.fitting.counts import fitted, session_with

GROWTH = {"kind": "map", "equations": {"N": "g*N"}, "parameters": {"g": 1.5}}


@pytest.mark.parametrize("finding", [*Flaw, *(WeakEstimates(kind, ("r",)) for kind in Weakness)])
def test_each_flaw_and_weakness_is_a_warning(finding):
    assert finding_note(finding).severity is Severity.WARNING


def test_a_rankings_notes_say_which_scheme_they_are_about():
    model = {"equations": {"N": "a - m*N"}, "parameters": {"a": 1.0, "m": 1.0}}
    times = np.arange(8.0)
    session = session_with(model, times, {"N": 10 - 8 * np.exp(-0.5 * times)}, h=2.0)
    ranking = rank_fits(session, [LESLIE, EULER, EXACT], Task())
    assert ranking.fits[1].findings == (BetweenSteps(missed=4, total=8, h=2.0),)
    assert [(note.kind, note.place.scheme) for note in ranking_notes(ranking)] == [
        (NoteKind.DOUBTFUL_FIT, "euler"),
        (NoteKind.PARTIAL, "leslie"),
    ]


def test_a_refusal_has_its_place_and_a_wording_without_flags():
    with pytest.raises(InputError) as refusal:
        fitted(session_with(GROWTH, range(4), {"N": [1, 0, 4, 8]}, loss="log"), MAP)
    note = refusal.value.as_note()
    assert note.place == Place(name="N")
    assert note.text.endswith("(--loss squares), or import the zeros as gaps (--missing 0).")
    assert window_text(note) == (
        "The log loss needs positive counts, but N is 0 at t = 1. "
        "Fit by squares, or import the zeros as gaps."
    )


def test_a_session_and_its_methods_keep_the_warnings_as_sentences():
    # With N(0) held at 1 and counts 1, 3 and 3, the rss is least where 2g³ − 5g − 3 = 0.
    session = session_with(GROWTH, range(3), {"N": [1, 3, 3]}, held=("N",)).with_start(0, {"N": 1})
    fit = fitted(session, MAP)
    assert fit.parameters["g"] == pytest.approx((1 + 7**0.5) / 2)
    assert brief_estimates(fit) == {"g": "1.823 ± 0.23", "N": "1 (fixed)"}
    session, warning = with_fit(session, fit), "AICc needs at least 4 counts for these unknowns."
    assert session.fit.estimates[0].warnings == (warning,)
    assert fitting_sentences(session) == [
        "The data, “test”, are 3 observations of N.",
        "We fitted the map by least squares on 3 counts, along one orbit from the first observed "
        "time. Estimates are given ± their standard errors.",
        "For the map, g = 1.82 ± 0.23 (residual sum of squares 1.49).",
        warning,
        "We held the start of N fixed.",
    ]
