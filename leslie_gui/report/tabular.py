"""LaTeX tables that need no package."""

from collections.abc import Sequence

_ESCAPES = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "–": "--"}
)


def latex_text(text: str) -> str:
    return text.translate(_ESCAPES)


def latex_number(number: str) -> str:
    """A number as Python or `short` writes it, in math mode."""
    mantissa, _, exponent = number.replace("−", "-").partition("e")
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${mantissa}$"


def tabular(
    comments: Sequence[str],
    alignment: str,
    heading: Sequence[Sequence[str]],
    body: Sequence[Sequence[str]],
) -> str:
    """The cells are LaTeX already."""

    def ruled(rows: Sequence[Sequence[str]]) -> list[str]:
        return [*(" & ".join(row) + r" \\" for row in rows), r"\hline"]

    lines = [f"% {' '.join(comment.split())}" for comment in comments]
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", *ruled(heading), *ruled(body)]
    return "\n".join([*lines, r"\end{tabular}", ""])
