"""The numbers in typed text: the values and ranges of parameters, and the starts."""

import contextlib
import math
import re

from leslie_gui.core.errors import ExpressionError
from leslie_gui.core.models.definition import Parameter
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.parser import parse
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.notation.statements import (
    RANGE,
    NotationError,
    Span,
    Statement,
    statements,
    without_range,
)

# 0,5 and 2,75, but not 1,500, whose comma may mark the thousands.
_DECIMAL_COMMA = re.compile(r"[-−]?(0,\d+|\d+,(\d{1,2}|\d{4,}))([eE][-+]?\d+)?")


def constant(span: Span) -> float | None:
    """The value of a number such as 0,5 or 1/3; None if the text is anything else."""
    text = span.text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(span.text) else span.text
    try:
        expr = parse(text)
    except ExpressionError:
        return None
    if expr.symbols - {"pi"}:
        return None
    value = float(evaluate(stable_forms([expr], ()), {})[0])
    if not math.isfinite(value):
        raise span.error("This has no finite value. Write a number such as 0.5.")
    return value


def parameter(statement: Statement) -> float | Parameter | None:
    """The value, range and meaning that a statement gives; None if it names an expression."""
    right, meaning = statement.right, statement.comment
    if match := RANGE.search(right.text):
        ends = [right.part(*match.span(group)) for group in (1, 2)]
        low, high = (_number(end) if end.text else None for end in ends)
        return Parameter(_number(without_range(right)), low, high, meaning)
    value = constant(right)
    return Parameter(value, meaning=meaning) if meaning and value is not None else value


def _number(span: Span) -> float:
    value = constant(span)
    if value is None:
        raise span.error("Write a number here, such as 0.5 or 1e-3.")
    return value


def written_values(text: str) -> dict[str, tuple[Span, float]]:
    """The place and value of each parameter, and of each start under a name like `N(0)`."""
    values = {}
    with contextlib.suppress(NotationError):
        for s in statements(text):
            if s.kind in ("value", "start") and not s.index:
                span = without_range(s.right)
                if (value := constant(span)) is not None:
                    values[f"{s.name}(0)" if s.kind == "start" else s.name] = span, value
    return values
