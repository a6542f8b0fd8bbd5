"""Linear systems whose entries are expressions, solved by writing the elimination out."""

from collections.abc import Sequence

from leslie_gui.core.symbolic.expression import ONE, ZERO, Expr, call, choose, node, total

Matrix = Sequence[Sequence[Expr]]

# The elimination takes about n³ operations.
MAX_LINEAR_UNKNOWNS = 32


def solve_linear(matrix: Matrix, right: Sequence[Expr]) -> tuple[list[Expr], Expr]:
    """The solution and the determinant's sign: Cramer's rule for two, else pivoted elimination.

    A right side of zeros gives zeros, also where the matrix is undefined, as it is for
    x y/(x + y) at the origin.
    """
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    n = len(rows)
    if n == 2:
        (a, b, u), (c, d, v) = rows
        tops = _times(u, d) - _times(v, b), _times(v, a) - _times(u, c)
        return [_ratio(top, a * d - b * c) for top in tops], call("sign", a * d - b * c)
    sign = _triangulate(rows)
    solution = [ZERO] * n
    for i in reversed(range(n)):
        known = total(_times(solution[j], rows[i][j]) for j in range(i + 1, n))
        solution[i] = _ratio(rows[i][n] - known, rows[i][i])
    return solution, sign


def _triangulate(rows: list[list[Expr]]) -> Expr:
    """Eliminate below the diagonal of an augmented matrix, in place. Gives its determinant's sign.

    The larger pivot is not known until the expressions are evaluated, so each swap is an `if`.
    """
    n, sign = len(rows), ONE
    for i in range(n):
        for j in range(i + 1, n):
            if rows[j][i] is ZERO:
                continue
            swap = call("gt", call("abs", rows[j][i]), call("abs", rows[i][i]))
            pairs = list(zip(rows[i][i:], rows[j][i:], strict=True))
            upper = [choose(swap, below, above) for above, below in pairs]
            lower = [choose(swap, above, below) for above, below in pairs]
            factor = _ratio(lower[0], upper[0])
            rows[i][i:] = upper
            rows[j][i:n] = [x - factor * y for x, y in zip(lower[:-1], upper[:-1], strict=True)]
            rows[j][n] = lower[-1] - _times(upper[-1], factor)
            sign = choose(swap, -sign, sign)
        sign = sign * call("sign", rows[i][i])
    return sign


def solve_compartments(flows: Matrix, sums: Sequence[Expr], right: Sequence[Expr]) -> list[Expr]:
    """Solve A x = `right`, where Aᵢⱼ = −flows[i][j] off the diagonal and column j sums to sums[j].

    Each pivot is found from its column's sum, so nothing is subtracted. For entries that are not
    negative the solution is then plainly so too, and keeps its digits however large the flows.
    """
    n = len(right)
    rows, column_sums, b = [list(row) for row in flows], list(sums), list(right)
    pivots = []
    for i in range(n):
        pivots.append(column_sums[i] + total(rows[j][i] for j in range(i + 1, n)))
        for j in range(i + 1, n):
            share = rows[j][i] / pivots[i]
            b[j] = b[j] + share * b[i]
            column_sums[j] = column_sums[j] + column_sums[i] / pivots[i] * rows[i][j]
            for k in range(i + 1, n):
                rows[j][k] = rows[j][k] + share * rows[i][k]
    solution = [ZERO] * n
    for i in reversed(range(n)):
        inflow = total(rows[i][j] * solution[j] for j in range(i + 1, n))
        solution[i] = _ratio(b[i] + inflow, pivots[i])
    return solution


def _times(a: Expr, b: Expr) -> Expr:
    """a × b, which is 0 where a is, even if b is undefined."""
    return ZERO if ZERO in (a, b) else node("times", a, b)


def _ratio(top: Expr, bottom: Expr) -> Expr:
    """top/bottom, which is 0 where top is, even if bottom is 0 or undefined."""
    return top if top is ZERO or bottom is ONE else node("ratio", top, bottom)
