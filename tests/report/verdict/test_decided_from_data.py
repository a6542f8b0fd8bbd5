"""What the verdict says follows from its records, whatever words or names they hold."""

from dataclasses import replace

import pytest

from leslie_gui import parse
from leslie_gui.analysis.attractors.description import Fate
from leslie_gui.analysis.equilibria.search import Crowded, FacesSampled
from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.analysis.verdict.assess import assess
from leslie_gui.analysis.verdict.conservation import conservation
from leslie_gui.analysis.verdict.order import order_of
from leslie_gui.analysis.verdict.ranking import Standing
from leslie_gui.analysis.verdict.results import Jump, Total
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import NoteKind, Place
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.core.task import Task
from leslie_gui.report.stability.documents import equilibria_document
from leslie_gui.report.stability.sentences import partial_search_text
from leslie_gui.report.verdict.endings import ending_of
from leslie_gui.report.verdict.phrases import failure_label, quantity_formula
from leslie_gui.report.verdict.ranking import refusal_notes
from leslie_gui.report.writers.latex import write_latex
from tests.sessions import built_in, typed

LOGISTIC = "dN/dt = N*(1 - N)\nN(0) = 0.1\n"


def slip_of(scheme):
    session = parse(LOGISTIC + scheme)._session
    return order_of(session, session.scheme, Task()).slip


def test_a_slip_is_a_variable_a_term_and_its_factors():
    slip = slip_of("(N' - N)/h = N - 3*N*N'")
    [wrong] = slip.terms
    assert (slip.variable, to_text(wrong.term.expr())) == ("N", "N^2")
    assert (wrong.ode, wrong.scheme) == (-1, -3)
    assert slip_of("N' = 2*N + h*N") == Jump("N")


def test_a_conserved_total_is_its_weights():
    """S loses 0.3 S while I gains S/7, so S + 2.1 I is constant."""
    session = typed({"S": "-0.3*S", "I": "S/7"}, "euler")
    [conserved] = conservation(session, session.scheme, Task())
    assert conserved.kept
    assert conserved.quantity == Total(("S", "I"), pytest.approx((1, 2.1)))
    assert quantity_formula(conserved.quantity) == "S + 2.1*I"


def test_a_variables_name_is_not_taken_for_the_kind_of_failure():
    """Heun's multiplier 1 − h + h²/2 passes +1 at h = 2, so nothing oscillates."""
    session = typed({"oscillation": "1 - oscillation"}, "heun")
    assessment = assess(session, session.scheme, Task())
    assert (assessment.limit, failure_label(assessment)) == ("stability", "unstable")


def test_endings_are_equal_if_they_would_read_the_same():
    model, cycle = built_in("logistic").model, Fate("cycle", (True,), period=6.0)
    assert ending_of(model, cycle) == ending_of(model, replace(cycle, period=6.0001))
    assert ending_of(model, cycle) != ending_of(model, replace(cycle, period=6.001))


def test_a_refusal_is_a_note_that_points_to_its_scheme():
    [note] = refusal_notes([Standing(SENO), Standing(SENO, refusal=SchemeError("No.", "rk4"))])
    assert (note.kind, note.text) == (NoteKind.NOT_APPLICABLE, "No.")
    assert note.place == Place(scheme="seno")


def test_a_partial_search_says_why():
    assert "only 512 of the 4,096 sets" in partial_search_text(FacesSampled(512, 4096))
    assert "more than 40" in partial_search_text(Crowded(40))


def test_a_typed_schemes_name_is_escaped_in_the_table_of_equilibria():
    session = parse(f"{LOGISTIC}scheme my_own:\n(N' - N)/h = N - N*N'")._session
    assert r"& my\_own &" in write_latex(equilibria_document(judge(session, Task())))
