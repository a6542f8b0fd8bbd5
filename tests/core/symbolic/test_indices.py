"""The one grammar of x(n+1), and each option by which its readers differ."""

import pytest

from leslie_gui.core.symbolic.indices import (
    IndexGrammar,
    SmallShift,
    at_step,
    has_next_value,
    steps_in,
)


def terms(text, **options):
    grammar = IndexGrammar(**{"letters": "nt", **options})
    return [(term.name, term.letter, term.shift) for term in grammar.find(text)]


@pytest.mark.parametrize("text", ["x(n+1)", "x[n + 1]", "x_{n+1}", "x_( n+1 )", "xₙ₊₁"])
def test_every_spelling_of_the_next_value_is_read_alike(text):
    assert terms(f"r*{text} - 2") == [("x", "n", "+1")]
    assert has_next_value(text)


@pytest.mark.parametrize("text", ["x(n)", "x(n+2)", "x(n+10)", "x(a+1)", "n+1"])
def test_no_other_step_is_a_next_value(text):
    assert not has_next_value(text)


@pytest.mark.parametrize(
    ("text", "option", "without", "with_it"),
    [
        ("x^{n+1}", {"superscripts": True}, [], [("x", "n", "+1")]),
        ("xⁿ⁺¹", {"superscripts": True}, [], [("x", "n", "+1")]),
        ("x_n", {"bare_subscripts": False}, [("x", "n", "")], []),
        ("xₖ", {"small_letters": "n"}, [("x", "k", "")], []),
        ("xₙy", {"small_shift": SmallShift.ANY}, [], [("x", "n", "")]),
        ("xₙ₊₂", {"small_shift": SmallShift.NEXT_ONLY}, [("x", "n", "+2")], [("x", "n", "")]),
        ("x(t-tau)", {"named_shifts": False}, [("x", "t", "-tau")], []),
        ("x(0)", {"step_zero": True}, [], [("x", "", "")]),
        ("x (n)", {"space_before_bracket": True}, [], [("x", "n", "")]),
        ("2x(n)", {"after_number": True}, [("2x", "n", "")], [("x", "n", "")]),
    ],
)
def test_what_each_option_changes(text, option, without, with_it):
    assert (terms(text), terms(text, **option)) == (without, with_it)


def test_a_shift_is_counted_and_written():
    assert [steps_in(shift) for shift in ("+1", "− 2", "₋₁₂", "-tau", "")] == [
        1,
        -2,
        -12,
        None,
        None,
    ]
    assert [at_step("x", "n", steps) for steps in (1, 0, -2)] == ["x(n+1)", "x(n)", "x(n-2)"]
