"""Each writer on small documents, with names that would be markup if they were not escaped."""

import csv
import io
from html.parser import HTMLParser

import pytest

from leslie_gui.report.columns import Columns
from leslie_gui.report.document import (
    Cell,
    Check,
    Checklist,
    Column,
    Document,
    Equations,
    Paragraph,
    Section,
    Table,
    prose,
)
from leslie_gui.report.inline import NO_BREAK, THIN_SPACE, Math, Styled, unbroken
from leslie_gui.report.numbers import eigenvalues, number
from leslie_gui.report.writers.csv import write_csv
from leslie_gui.report.writers.html import Colours, write_html
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.report.writers.text import write_text

HOSTILE = '"><img src=x> & 50% of $a_1^2$ #{~}\\input'


def document(*blocks, title=""):
    return Document([Section(blocks, title)])


def latex_row(*cells):
    return write_latex(document(Table([], [cells]))).splitlines()[3]


class Page(HTMLParser):
    """The tags, attributes and text that a browser would find in a document."""

    def __init__(self, document):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), {}, []
        self.feed(write_html(document, Colours(lambda role: f"{role}-ink", "silver")))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= attributes

    def handle_data(self, text):
        self.texts.append(text)


def test_text_aligns_columns_and_parts_sections_by_one_blank_line():
    rows = [["Euler", number(0.5)], ["RK4", number(-12.25)]]
    table = Table([["Scheme", "h"]], rows, "Steps", ["A note."], [Column(), Column("right")])
    whole = Document([prose("First."), prose(""), Section([table])])
    assert write_text(whole) == (
        "First.\n\nSteps:\nScheme       h\nEuler      0.5\nRK4     −12.25\n\nA note.\n"
    )


def test_text_does_not_break_a_line_inside_a_relation():
    sentence = unbroken(f"{'x' * 96} h < 2")
    assert write_text(document(Paragraph(sentence))) == f"{'x' * 96}\nh < 2\n"
    kept = write_text(document(Paragraph(sentence, wrap=False)), keep_no_breaks=True)
    assert kept == f"{'x' * 96} h{NO_BREAK}<{NO_BREAK}2\n"


def test_text_shows_a_name_as_it_is_and_marks_each_check():
    checks = [Check("Fate", holds, HOSTILE) for holds in (True, False, None)]
    assert write_text(document(Checklist(checks))).splitlines() == [
        f"Fate         {mark}{HOSTILE}" for mark in ("yes  ", "NO   ", "?    ")
    ]


def test_a_table_with_no_row_is_left_out_unless_it_has_something_to_say():
    assert write_text(document(Table([["a"]], [], "Empty"))) == ""
    assert Page(document(Table([["a"]], [], "Empty"))).texts == []
    assert write_text(document(Table([["a"]], [], "Empty", if_empty="None."))) == "Empty:\nNone.\n"


def test_latex_escapes_a_name_in_a_cell():
    assert latex_row("a_1 & 5% of $x^2$ #{~}\\input <b>") == (
        r"a\_1 \& 5\% of \$x\^{}2\$ \#\{\~{}\}\textbackslash{}input $<$b$>$ \\"
    )


@pytest.mark.parametrize("name", ["[1] Euler", "*Euler"])
def test_latex_does_not_let_a_row_open_with_an_argument_of_the_line_break(name):
    assert latex_row(name) == "{}" + name + r" \\"


def test_latex_keeps_all_prose_inside_comments():
    broken = "one\n\\input{x}\rtwo"
    blocks = Paragraph(broken), Checklist([Check(broken, True, broken)])
    lines = write_latex(document(*blocks, Table([], [["a"]], broken, [broken]), title=broken))
    comments = lines[: lines.index(r"\begin{tabular}")].splitlines()
    assert len(comments) == 5
    assert all(line.startswith(r"% one \input{x} two") for line in comments)


def test_latex_sets_touching_mathematics_as_one_formula():
    pair = eigenvalues([-0.5 - 2e-5j, -0.5 + 2e-5j, 3])
    share = Styled(number(5), bold=True), f"{THIN_SPACE}%"
    assert latex_row(pair, Cell(share, span=2, centred=True)) == (
        r"$-0.5 \pm 2 \times 10^{-5}i$, $3$ & \multicolumn{2}{c}{$5$\,\%} \\"
    )


def test_latex_lines_equations_up_at_their_first_relation():
    lines = [Math("", "x = y = 1"), Math("", "z > 0")]
    assert write_latex(document(Equations(lines))) == (
        "\\begin{align*}\n  x &= y = 1 \\\\\n  z &> 0\n\\end{align*}\n"
    )


def test_html_shows_a_name_as_text_wherever_it_stands():
    table = Table([[HOSTILE]], [[Cell(HOSTILE, shaded=True)]], HOSTILE, [HOSTILE])
    checks = Checklist([Check("Fate", True, HOSTILE)])
    formula = Equations([Math(HOSTILE, "x")])
    page = Page(document(Paragraph(HOSTILE), table, checks, formula, title=HOSTILE))
    assert page.tags == {"p", "b", "span", "table", "tr", "td"}
    assert page.texts.count(HOSTILE) == 8
    assert page.attributes["bgcolor"] == "silver"


def test_html_keeps_a_link_and_a_tip_inside_their_attributes():
    page = Page(document(Paragraph(Styled("go", link=HOSTILE, tip="<b>&"))))
    assert page.tags == {"p", "a", "span"}
    assert page.attributes["href"] == HOSTILE
    # Qt reads the tip as HTML once more.
    assert page.attributes["title"] == "<qt>&lt;b&gt;&amp;</qt>"


def test_csv_reads_back_and_gives_a_spreadsheet_no_formula():
    numbers = Columns((HOSTILE, "=x"), [["=1+1", [0.1, float("nan")]], ["a,\nb", -1e-300]])
    assert list(csv.reader(io.StringIO(write_csv(Document([], numbers))))) == [
        [HOSTILE, "'=x"],
        ["'=1+1", "0.1"],
        ["'=1+1", ""],
        ["a,\nb", "-1e-300"],
    ]
    assert write_csv(document(Paragraph("No numbers."))) == ""
