"""The stages by which a paper's text becomes the notation."""

from collections.abc import Callable, Iterator

from leslie_gui.notation.foreign.paper.formula import Formula, formulas
from leslie_gui.notation.foreign.paper.functions import (
    arguments,
    check_delays,
    check_exponents,
    exponentials,
    indices,
    spellings,
)
from leslie_gui.notation.foreign.paper.left_sides import restate
from leslie_gui.notation.foreign.paper.lines import tidy_lines
from leslie_gui.notation.foreign.paper.products import products, split_runs
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting


def from_paper(rewriting: Rewriting, from_latex: bool = False) -> None:
    """Rewrite a paper's plain text in the editor's notation.

    Text that came `from_latex` has lost no exponents, and its letters are parted already.
    """
    tidy_lines(rewriting)
    restate(rewriting)
    if not from_latex:
        for formula in formulas(rewriting.text):
            check_exponents(rewriting, formula)
    _in_each_formula(rewriting, spellings)
    if not from_latex:
        split_runs(rewriting)
    _in_each_formula(rewriting, indices)
    for formula in formulas(rewriting.text):
        check_delays(rewriting, formula)
    for stage in exponentials, arguments, products:
        _in_each_formula(rewriting, stage)


def _in_each_formula(
    rewriting: Rewriting, stage: Callable[[Rewriting, Formula], Iterator[Edit]]
) -> None:
    rewriting.apply([edit for f in formulas(rewriting.text) for edit in stage(rewriting, f)])
