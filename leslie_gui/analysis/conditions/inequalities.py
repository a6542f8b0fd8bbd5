"""The inequalities for the stability of an n × n Jacobian, in symbols for its entries."""

import itertools
from collections.abc import Sequence

from leslie_gui.core.symbolic.expression import ONE, Expr, symbol, total

TRACE = "#trace"
MINORS = "#minors"  # the sum of the principal minors of size 2
DETERMINANT = "#determinant"

# Inequalities are known here for up to so many variables.
MAX_ORDER = 3


def entry(index: int) -> Expr:
    """The symbol for an entry of the Jacobian, counted row by row from 0."""
    return symbol(f"#j{index}")


def invariants(n: int) -> dict[str, Expr]:
    """The characteristic polynomial's coefficients, up to sign; none unless n is 2 or 3.

    The kth is the sum of the Jacobian's principal minors of size k.
    """

    def minor(rows: Sequence[int], columns: Sequence[int]) -> Expr:
        """By Laplace's expansion along the first row."""
        if not rows:
            return ONE
        rests = ([c for c in columns if c != column] for column in columns)
        return total(
            (-1) ** place * entry(rows[0] * n + column) * minor(rows[1:], rest)
            for place, (column, rest) in enumerate(zip(columns, rests, strict=True))
        )

    names = {2: (TRACE, DETERMINANT), 3: (TRACE, MINORS, DETERMINANT)}.get(n, ())
    return {
        name: total(minor(rows, rows) for rows in itertools.combinations(range(n), size))
        for size, name in enumerate(names, 1)
    }


def inequalities(n: int, is_map: bool) -> list[Expr]:
    """Expressions in the invariants that are all positive just if the equilibrium is stable.

    They are Jury's for a map, and Routh and Hurwitz's for an ODE. Beyond MAX_ORDER there are none.
    """
    j, t, m, d = entry(0), symbol(TRACE), symbol(MINORS), symbol(DETERMINANT)
    jury = {
        1: [1 - j, 1 + j],
        2: [1 - t + d, 1 + t + d, 1 - d],
        3: [1 - t + m - d, 1 + t + m + d, 1 - d**2 - m + t * d, 1 - d**2 + m - t * d],
    }
    routh_hurwitz = {1: [-j], 2: [-t, d], 3: [-t, -d, d - t * m]}
    return (jury if is_map else routh_hurwitz).get(n, [])
