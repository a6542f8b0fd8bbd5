"""Numbers, states and eigenvalues, rounded for reading."""

from collections.abc import Iterable, Sequence

from leslie_gui.core.symbolic.printing import latex_name
from leslie_gui.report.inline import NO_BREAK, Inline, Math, joined, plain

# A whole number of up to so many digits is written out, as 12000 and not as 1.2e4.
_WRITTEN_OUT = 6
# An eigenvalue's imaginary part below this share of its real part is rounding.
IMAGINARY_NOISE = 1e-7
# Likewise its real part beside the imaginary one, as at a centre.
_REAL_NOISE = 1e-10


def short(value: float, digits: int = 4) -> str:
    """A number to so many significant digits, as in 0.372, −1.5 or 2e−7."""
    without_negative_zero = value + 0.0
    mantissa, _, exponent = f"{without_negative_zero:.{digits}g}".partition("e")
    if exponent and 0 < int(exponent) < _WRITTEN_OUT:
        return short(float(f"{mantissa}e{exponent}"), _WRITTEN_OUT)
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")


def rounded(value: float, digits: int) -> float:
    """The number that `short` shows, for asking whether two numbers would read the same."""
    return float(f"{value:.{digits}g}")


def percent(fraction: float) -> str:
    """A fraction as in "11 %", with a space that does not break."""
    return f"{short(100 * fraction, 2)}{NO_BREAK}%"


def numeral(text: str) -> Math:
    """A number that `short` or Python has written, with any exponent as a power of 10 in LaTeX."""
    mantissa, _, exponent = text.replace("−", "-").partition("e")
    return Math(text, rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa)


def number(value: float, digits: int = 4) -> Math:
    return numeral(short(value, digits))


def symbol(name: str) -> Math:
    """The name of a variable or a parameter."""
    return Math(name, latex_name(name))


def state(sizes: Sequence[float], digits: int = 4) -> Inline:
    """A state as in (32.2, 10), or the bare number if there is one variable."""
    numbers = joined(", ", (number(size, digits) for size in sizes))
    return ("(", numbers, ")") if len(sizes) > 1 else numbers


def state_text(sizes: Sequence[float], digits: int = 4) -> str:
    return plain(state(sizes, digits))


def eigenvalues(values: Iterable[complex], digits: int = 3, compact: bool = False) -> Inline:
    """A list of eigenvalues, with a conjugate pair written once: a ± bi, or a±bi if `compact`."""
    plus_minus = Math("±" if compact else " ± ", r" \pm ")
    parts: list[Inline] = []
    for z in values:
        if abs(z.imag) <= IMAGINARY_NOISE * abs(z.real):
            parts.append(number(z.real, digits))
        elif z.imag > 0:
            imaginary = number(z.imag, digits), Math("i", "i")
            if abs(z.real) > _REAL_NOISE * z.imag:
                parts.append((number(z.real, digits), plus_minus, imaginary))
            else:
                parts.append((Math("±", r"\pm "), imaginary))
    return joined(", ", parts)


def eigenvalues_text(values: Iterable[complex], digits: int = 3) -> str:
    return plain(eigenvalues(values, digits))
