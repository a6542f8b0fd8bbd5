"""A variable at another time, such as N(t - 1.5), which must not pass for a product."""

from itertools import takewhile

from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.tokens import Token, scan
from leslie_gui.notation.statements import NotationError, Span

_OPENERS = ("(", "[", "{")
_CLOSERS = (")", "]", "}")
_REMEDY = "A product needs its *."
_LONGEST_TIME = 300  # characters that are searched for the bracket's end; keeps the search linear


def length_of_time(text: str, letters: str) -> int:
    """The length of the bracket that begins `text`, if it holds a time; otherwise 0.

    It does if one of the time's `letters` is added in it, as in (t - 2*tau), ((t + 1) - tau) and
    (-1.5 + t), or if it is a multiple of that, less anything, as in (0.5*t - 1). So (1 - t/T),
    (a*t + 1) and (cos 2t) hold no time.
    """
    outer: list[str] = []  # the bracket's own tokens, with only the ends of inner brackets
    tokens: list[Token] = []
    depth = 0
    for token in scan(text[:_LONGEST_TIME]):
        tokens.append(token)
        if token.text in _CLOSERS:
            depth -= 1
        if depth == 1:
            outer.append(token.text)
        if token.text in _OPENERS:
            depth += 1
        if depth <= 0:
            break
    if depth != 0 or not outer:
        return 0
    candidates = set(" ".join(outer).replace(" - ", " + - ").split(" + "))  # its terms
    first, second, *_ = [*(x.text for x in tokens if x.text not in _OPENERS), ""]
    if second in ("+", "-"):
        candidates.add(first)
    if "+" not in outer and BUILT_IN.keys().isdisjoint(outer):
        candidates.update(takewhile(lambda word: word != "-", outer))
    return 0 if candidates.isdisjoint(letters) else tokens[-1].end


def refusal_of_delay(place: Span, is_map: bool) -> NotationError:
    if is_map:
        return place.error(
            f"A map may use its earlier steps, as in x(n-1), but not this one. {_REMEDY}"
        )
    return place.error(
        "An ODE may use only the present state. Leslie has no delay equations, "
        f"but a map may have lags. {_REMEDY}"
    )
