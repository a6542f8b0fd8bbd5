import math
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication

from leslie_gui.files.session_file import decode_session, encode_session
from leslie_gui.files.sources import open_source
from leslie_gui.gui.data.bounds_dialog import BoundsDialog
from leslie_gui.gui.data.fit_panel import FitPanel
from leslie_gui.gui.data.import_dialog import ImportDialog
from tests.gui.driver import type_into
from tests.sessions import HARD_CASES, labelled, scene_of

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def dialog_on(qtbot, document, worker, settle):
    def make(source):
        dialog = ImportDialog(document, worker, None, source)
        qtbot.addWidget(dialog)
        dialog.show()
        settle()
        return dialog

    return make


@pytest.fixture
def panel(qtbot, document, worker):
    document.load(open_source("simulated-counts").session)
    panel = FitPanel(document, worker)
    qtbot.addWidget(panel)
    panel.resize(480, 280)
    panel.show()
    return panel


@pytest.fixture
def pick(qtbot, settle):
    def choose(box, text):
        assert box.isVisible()
        qtbot.keyClick(box, Qt.Key.Key_Home)
        for _ in range(box.findText(text)):
            qtbot.keyClick(box, Qt.Key.Key_Down)
        assert box.currentText() == text
        settle()

    return choose


def click_cell(qtbot, table, row, column):
    box = table.visualItemRect(table.item(row, column))
    qtbot.mouseClick(table.viewport(), LEFT, pos=QPoint(box.left() + 9, box.center().y()))


def test_pasted_cells_are_guessed_and_imported_in_one_step(qtbot, document, dialog_on):
    dialog = dialog_on("Counts\nYear\tPredator\tPrey\n2001\t4\t30\n2000\t6\tNA\n")
    assert dialog.cells.horizontalHeaderItem(2).text() == "Prey\n→ H"
    assert "Skipped 1 row above the table" in dialog.notes.toPlainText()
    qtbot.mouseClick(dialog.import_button, LEFT)
    assert document.session.data.counts == {"H": (None, 30), "P": (6, 4)}
    assert document.session.t0 == 2000
    assert "fit" in document.session.showing
    document.history.undo()
    assert document.session.data is None


def test_doubts_are_asked_one_by_one(qtbot, document, dialog_on, settle):
    dialog = dialog_on("Date;H\n01/02/2024;1,234\n01/05/2024;2\n")
    for question, answer in (("day or the month", "It is 2024-01-02"), ("decimal", "It is 1.234")):
        assert question in dialog.message.text()
        assert not dialog.import_button.isEnabled()
        assert dialog.answers[1].text() == answer
        qtbot.mouseClick(dialog.answers[1], LEFT)
        settle()
    qtbot.keyClick(dialog.focusWidget(), Qt.Key.Key_Return)
    data = document.session.data
    assert (data.times, data.counts) == ((0, 3), {"H": (1.234, 2)})


def test_a_long_table_is_matched_and_filtered(qtbot, document, dialog_on, pick):
    dialog = dialog_on("t,Who,Seen,Pond\n0,a,1,x\n0,b,5,x\n0,a,9,y\n1,a,2,x\n1,b,6,x\n1,a,8,y\n")
    assert not dialog.import_button.isEnabled()
    pick(dialog.form.species, "Species named in Who")
    pick(dialog.form.series["H"], "b")
    pick(dialog.form.series["P"], "a")
    assert "'Pond' varies ('x', 'y'). Filter to part them" in dialog.notes.toPlainText()
    pick(dialog.form.filters[0][0], "Pond")
    pick(dialog.form.filters[0][1], "x")
    assert dialog.cells.rowCount() == 4
    qtbot.mouseClick(dialog.import_button, LEFT)
    assert document.session.data.counts == {"H": (5, 6), "P": (1, 2)}


def test_a_contested_match_is_asked_about(qtbot, document, dialog_on, settle):
    dialog = dialog_on(Path(__file__).parents[2] / "faults" / "prey-starts-with-p.csv")
    assert "'Paramecium' peaks first" in dialog.message.text()
    qtbot.mouseClick(dialog.import_button, LEFT)
    assert document.session.data is None
    assert dialog.answers[1].text() == "No, H is 'Paramecium'"
    qtbot.mouseClick(dialog.answers[1], LEFT)
    settle()
    qtbot.mouseClick(dialog.import_button, LEFT)
    assert {x: counts[0] for x, counts in document.session.data.counts.items()} == {"H": 3, "P": 6}


def test_a_weak_match_is_confirmed_or_chosen(qtbot, dialog_on, settle, pick):
    text = "Day,Humidity,Aphids,Wasps\n0,7,5,1\n1,6,8,2\n"
    confirmed, chosen = dialog_on(text), dialog_on(text)
    assert "Is H 'Humidity'?" in chosen.message.text()
    assert not chosen.import_button.isEnabled()
    assert not chosen.answers[1].isVisible()
    pick(chosen.form.series["H"], "Aphids")
    qtbot.mouseClick(confirmed.answers[0], LEFT)
    settle()
    for dialog, source in (confirmed, "Humidity"), (chosen, "Aphids"):
        assert dialog.import_button.isEnabled()
        assert dialog.form.matching.series == (("H", source),)


def test_an_unreadable_file_is_explained_in_place(qtbot, document, dialog_on, tmp_path):
    dialog = dialog_on(tmp_path / "gone.csv")
    assert "There is no file" in dialog.message.text()
    qtbot.keyClick(dialog, Qt.Key.Key_Return)
    assert document.session.data is None


def test_comparing_applies_the_best_and_any_other_on_request(qtbot, document, panel, settle):
    before = document.session
    qtbot.mouseClick(panel.compare_button, LEFT)
    settle()
    best, other = panel.ranking.fits
    assert panel.outcome.toPlainText().startswith("The counts favour the Seno map over the ODE")
    assert (document.session.parameters, document.history.count()) == (best.parameters, 1)
    click_cell(qtbot, panel.table, 0, 2)
    qtbot.mouseClick(panel.apply_button, LEFT)
    assert document.session.parameters == other.parameters
    panel.menu.actions()[0].trigger()
    assert f"{best.rss:.6g}" in QGuiApplication.clipboard().text()
    assert panel.size().toTuple() == (480, 280)
    document.history.setIndex(0)
    assert document.session == before


def test_an_unticked_parameter_is_held(qtbot, document, panel, settle, pick):
    c = document.session.parameters["c"]
    click_cell(qtbot, panel.table, 2, 0)
    pick(panel.target, "Seno")
    qtbot.keyClicks(panel.step, "0,5")
    qtbot.mouseClick(panel.fit_button, LEFT)
    settle()
    assert list(panel.ranking.fits[0].standard_errors) == ["r", "b", "delta", "H", "P"]
    assert (document.session.parameters["c"], document.session.h) == (c, 0.5)
    assert panel.table.item(2, 1).text().endswith("(fixed)")


def test_an_edit_during_a_fit_is_not_overwritten(qtbot, document, panel, settle):
    qtbot.mouseClick(panel.fit_button, LEFT)
    document.edit(document.session.with_values({"r": math.pi}), "Set r")
    settle()
    assert document.session.parameters["r"] == math.pi
    assert panel.apply_button.isVisible()


def test_cancelling_and_removing(qtbot, document, panel, settle):
    qtbot.mouseClick(panel.compare_button, LEFT)
    qtbot.mouseClick(panel.cancel_button, LEFT)
    settle()
    assert (panel.ranking, document.history.count()) == (None, 0)
    assert panel.fit_button.isEnabled()
    panel.menu.actions()[-1].trigger()
    assert panel.import_button.isVisible()


def test_a_bad_step_is_refused_in_place(qtbot, panel, worker):
    qtbot.keyClicks(panel.step, "-1")
    qtbot.mouseClick(panel.fit_button, LEFT)
    assert worker.idle
    assert "must be a positive" in panel.outcome.toPlainText()


def tick_in_menu(qtbot, panel, action):
    panel.menu.popup(panel.mapToGlobal(QPoint(0, 0)))
    qtbot.mouseClick(panel.menu, LEFT, pos=panel.menu.actionGeometry(action).center())


def test_treatments_are_fitted_together_and_drawn_each_in_its_style(
    qtbot, document, panel, dialog_on, settle, pick
):
    document.load(open_source("exponential").session)
    rows = [f"{t},{jar},{size * 2**t}" for jar, size in (("a", 3), ("b", 5)) for t in range(9)]
    dialog = dialog_on("\n".join(["t,Jar,N", *rows]))
    pick(dialog.form.by, "Named in Jar")
    qtbot.keyClicks(dialog.form.span[1], "5")
    settle()
    qtbot.mouseClick(dialog.import_button, LEFT)
    settle()
    pick(panel.loss, "Poisson")
    tick_in_menu(qtbot, panel, panel.profile)
    settle()
    qtbot.mouseClick(panel.fit_button, LEFT)
    settle()
    session = document.session
    assert [*session.parameters.values(), *sum(session.starts, ())] == pytest.approx(
        [math.log(2), 3, 5]
    )
    assert (session.data.times[-1], "profiles" in session.showing) == (5, True)
    [ends] = labelled(scene_of("profiles", session), "end of the interval")
    assert ends.x[0] < math.log(2) < ends.x[1]
    (line, a), (_, b) = (labelled(scene_of("series", session), jar) for jar in "ab")
    assert (line.colour == a.colour != b.colour, a.marker != b.marker) == (True, True)


def test_new_cases_are_matched_to_an_increase(qtbot, document, dialog_on, pick):
    document.load(open_source("reported-cases").session)
    dialog = dialog_on("week,New\n0,0\n1,2\n2,7\n")
    pick(dialog.form.total, "C")
    pick(dialog.form.increase, "New")
    qtbot.mouseClick(dialog.import_button, LEFT)
    assert document.session.data.counts == {"change(C)": (0, 2, 7)}


def test_a_chaotic_fit_offers_one_step_ahead(qtbot, document, panel, dialog_on, settle, pick):
    document.load(open_source("ricker-map").session)
    dialog = dialog_on(Path(__file__).parents[2] / "faults" / "noisy-ricker.csv")
    qtbot.mouseClick(dialog.import_button, LEFT)
    settle()
    assert panel.loss.findText("Poisson") < 0
    pick(panel.loss, "to logs")
    assert not panel.ahead_button.isVisible()
    qtbot.mouseClick(panel.fit_button, LEFT)
    settle()
    assert "chaotic" in panel.outcome.toPlainText()
    qtbot.mouseClick(panel.ahead_button, LEFT)
    settle()
    assert document.session.parameters["r"] == pytest.approx(3.013229, rel=1e-6)


def cells_of(table):
    columns = range(table.columnCount())
    rows = [[table.item(row, at).text() for at in columns] for row in range(table.rowCount())]
    return [[table.horizontalHeaderItem(at).text() for at in columns], *rows]


def test_a_reopened_session_shows_its_fits(qtbot, document, panel, settle, pick):
    unfitted = document.session
    qtbot.mouseClick(panel.compare_button, LEFT)
    settle()
    shown, outcome = cells_of(panel.table), panel.outcome.toPlainText()
    other, saved = panel.ranking.fits[1], encode_session(document.session)
    for before in open_source("logistic").session, unfitted:
        document.load(open_source("logistic").session)
        settle()
        for session in before, decode_session(saved).session:
            document.load(session)
            settle()
        assert (cells_of(panel.table), panel.outcome.toPlainText()) == (shown, outcome)
    click_cell(qtbot, panel.table, 0, 2)
    qtbot.mouseClick(panel.apply_button, LEFT)
    assert document.session.parameters == other.parameters
    pick(panel.loss, "to counts")
    assert cells_of(panel.table)[0] == ["Fit", "Meaning"]


def test_pairs_are_imported_and_fitted_within_bounds(
    qtbot, document, panel, dialog_on, settle, pick
):
    document.load(open_source("ricker-map").session)
    dialog = dialog_on((HARD_CASES / "pairs.csv").read_text().replace("parents,offspring", "x,y"))
    assert not dialog.form.before["N"].isVisible()
    pick(dialog.form.time, "(none: each row is one step)")
    assert not dialog.import_button.isEnabled()
    pick(dialog.form.before["N"], "x")
    pick(dialog.form.after["N"], "y")
    qtbot.mouseClick(dialog.import_button, LEFT)
    settle()
    assert document.session.showing == ("cobweb", "fit")
    pick(panel.loss, "Poisson")
    panel.menu.popup(QPoint())
    qtbot.mouseClick(panel.menu, LEFT, pos=panel.menu.actionGeometry(panel.bounds).center())
    bounds = panel.findChild(BoundsDialog)
    type_into(bounds.fields["r"][1], "much")
    assert "'much' is not a number" in bounds.message.text()
    type_into(bounds.fields["r"][1], "1.0296194")  # ln 2.8
    qtbot.mouseClick(panel.fit_button, LEFT)
    settle()
    r, size = document.session.parameters.values()
    assert (r, r / size) == (1.0296194, pytest.approx(0.00540884, rel=1e-6))
    assert panel.table.item(0, 0).text() == "r ≤ 1.0296194"
    assert "ends on the upper bound" in panel.outcome.toPlainText()
    assert decode_session(encode_session(document.session)).session == document.session


def test_genotypes_are_offered_apart(qtbot, document, dialog_on, pick):
    document.load(open_source("logistic").session)
    dialog = dialog_on("day,genotype,N\n0,AA,1\n0,aa,5\n1,AA,2\n1,aa,6\n")
    pick(dialog.form.filters[0][0], "genotype")
    pick(dialog.form.filters[0][1], "aa")
    qtbot.mouseClick(dialog.import_button, LEFT)
    assert document.session.data.counts == {"N": (5, 6)}
