from leslie_gui.core.symbolic.as_written import addends_of, factors_of
from leslie_gui.core.symbolic.cancellation import without_cancellation
from leslie_gui.core.symbolic.guards import is_guarded, unguarded
from leslie_gui.core.symbolic.parser import parse
from leslie_gui.core.symbolic.printing import to_text


def test_addends_keep_their_order_and_their_products():
    addends = addends_of(parse("a - (b - c*(d + e)) + -f"))
    written = [(sign, to_text(part)) for sign, part in addends]
    assert written == [(1, "a"), (-1, "b"), (1, "c*(d + e)"), (-1, "f")]


def test_factors_keep_their_sums():
    term = factors_of(parse("-3*(2*x)^2*(1 + y)/(x*sqrt(z))"))
    assert term.coefficient == -12
    assert {to_text(f): power for f, power in term.powers} == {"x": 1, "1 + y": 1, "z": -0.5}


def test_a_guard_is_told_from_an_if_that_was_typed():
    typed = parse("if((x < 1) & (abs(x) < 2), x, 0)")
    assert not is_guarded(typed) and unguarded(typed) is typed
    [rewritten] = without_cancellation([parse("1 - (1 + x)^k")])
    assert is_guarded(rewritten) and to_text(unguarded(rewritten)) == "1 - (1 + x)^k"
