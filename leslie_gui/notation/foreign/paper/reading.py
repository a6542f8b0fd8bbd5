"""The stages by which a paper's text becomes the notation."""

from leslie_gui.notation.foreign.paper.formula import formulas
from leslie_gui.notation.foreign.paper.functions import (
    arguments,
    check_exponents,
    exponentials,
    indices,
    spellings,
)
from leslie_gui.notation.foreign.paper.left_sides import restate
from leslie_gui.notation.foreign.paper.lines import tidy_lines
from leslie_gui.notation.foreign.paper.products import products, split_runs
from leslie_gui.notation.foreign.rewriting import Rewriting


def from_paper(rewriting: Rewriting, from_latex: bool = False) -> None:
    tidy_lines(rewriting)
    restate(rewriting)
    for f in () if from_latex else formulas(rewriting.text):
        check_exponents(rewriting, f)
    for stage in spellings, indices, exponentials, arguments, products:
        if stage is indices and not from_latex:
            split_runs(rewriting)
        rewriting.apply([edit for f in formulas(rewriting.text) for edit in stage(rewriting, f)])
