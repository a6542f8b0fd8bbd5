"""The functions that kernels may call, beside Python's operators. None raises or allocates."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from leslie_gui.core.dynamics.kernels.machine import can_fuse
from leslie_gui.core.dynamics.kernels.source import LIBRARY_FUNCTIONS

F = TypeVar("F", bound=Callable[..., Any])
Pointer = Any  # to doubles, indexed without checks

DOUBLE, INTEGER = types.float64, types.int64
POINTER = cast(Any, types).CPointer(DOUBLE)
MODEL_KERNEL = types.void(POINTER, POINTER, POINTER, POINTER, INTEGER)


def compiled(function: F, inline: bool = False) -> F:
    """Compile `function` with Numba, as a kernel or as a function that kernels may call."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, njit(error_model="numpy", forceinline=inline, **options)(function))


def inlined(function: F) -> F:
    """Compile `function` inline: a model's loop vectorises only if it has no calls."""
    return compiled(function, inline=True)


def _instruction(signature: Any, emit: Callable[..., Any]) -> Any:
    """A function that stands for the LLVM code from `emit(builder, *arguments)`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    # Numba matches arguments by the definition's own parameters.
    definitions: dict[int, Callable[..., Any]] = {
        1: lambda typing, a: (signature, generate),
        2: lambda typing, a, b: (signature, generate),
        3: lambda typing, a, b, c: (signature, generate),
        6: lambda typing, a, b, c, d, e, f: (signature, generate),
    }
    return intrinsic(definitions[len(signature.args)])


def _function(name: str, arity: int = 1) -> Any:
    def emit(builder: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * arity)
        declared = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        return builder.call(declared, arguments)

    return _instruction(DOUBLE(*[DOUBLE] * arity), emit)


def _call_model(builder: Any, address: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)
    return address


# call_model(address, times, state, constants, results, count) runs a model's kernel.
call_model = _instruction(INTEGER(INTEGER, *MODEL_KERNEL.args), _call_model)
offset = _instruction(POINTER(POINTER, INTEGER), lambda b, pointer, by: b.gep(pointer, [by]))
where = _instruction(DOUBLE(types.boolean, DOUBLE, DOUBLE), lambda b, *args: b.select(*args))
fabs, sqrt, floor, ceil = (_function(f"llvm.{n}.f64") for n in ("fabs", "sqrt", "floor", "ceil"))
# One rounding where the processor has a fused instruction, else two.
multiply_add = _function("llvm.fmuladd.f64", 3)
_fused = _function("llvm.fma.f64", 3)
_fmod = _function("fmod", 2)
_bits = _instruction(INTEGER(DOUBLE), lambda b, x: b.bitcast(x, ir.IntType(64)))
_from_bits = _instruction(DOUBLE(INTEGER), lambda b, x: b.bitcast(x, ir.DoubleType()))


@inlined
def _modulo(a: float, b: float) -> Any:
    rest = _fmod(a, b)
    return where((rest != 0.0) & ((rest < 0.0) != (b < 0.0)), rest + b, rest)


# ln 2 in two parts; the first has trailing zero bits, so its whole multiples are exact.
_LN2_HIGH = float.fromhex("0x1.62e42fee00000p-1")
_LN2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
# Adding this rounds to a whole number, which is then in the low bits.
_ROUNDER = 1.5 * 2.0**52
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, 1, -1))
_ATANH_SERIES = tuple(2 / n for n in range(23, 1, -2))
_TWO_THIRDS_LOW = 2.0**-53 / 3

# e^x has overflowed at the first of these, and is 0 at minus the second.
_EXP_OVERFLOW = 710.0
_EXP_UNDERFLOW = 746.0
# Beyond 2 to plus or minus this power, e^x − 1 loses nothing by being computed as it is written.
_EXPM1_OCTAVES = 50.0
# A smaller number may be subnormal, and is multiplied by 2^100 before its exponent is read.
_NEARLY_SUBNORMAL = 1e-300
# Above this, the rounding of 1 + x is too small to show in its logarithm.
_LOG1P_PLAIN = 1e15


@inlined
def _power_of_two(rounded: float) -> Any:
    """2^n, given n + _ROUNDER, by writing n into the bits of the exponent."""
    return _from_bits((_bits(rounded) + 1023) << 52)


@inlined
def _exponent(x: float) -> Any:
    """The whole part of log2 |x|, read from the bits of the exponent."""
    return _from_bits(((_bits(x) >> 52) & 2047) | _bits(_ROUNDER)) - (_ROUNDER + 1023.0)


@inlined
def _exp2(n: float) -> Any:
    return _power_of_two(n + _ROUNDER)


@inlined
def _reduced_exp(x: float, low: float) -> Any:
    """n and e^r − 1 in e^(x + low) = 2^n e^r with |r| ≤ ln 2 / 2, by Taylor's series."""
    x = where(x > _EXP_OVERFLOW, _EXP_OVERFLOW, where(x < -_EXP_UNDERFLOW, -_EXP_UNDERFLOW, x))
    n = multiply_add(x, 1 / _LN2_HIGH, _ROUNDER) - _ROUNDER
    r = multiply_add(n, -_LN2_HIGH, x) + multiply_add(n, -_LN2_LOW, low)
    c, square = _EXP_SERIES, r * r
    odd, even = c[0], c[1]
    for k in range(2, 12, 2):
        odd, even = multiply_add(odd, square, c[k]), multiply_add(even, square, c[k + 1])
    return n, multiply_add(multiply_add(odd, r, even), square, r)


@inlined
def _doubled(value: float, n: float) -> Any:
    """value × 2^n, in two factors so that it overflows and underflows as it should."""
    half = multiply_add(n, 0.5, _ROUNDER)
    return value * _power_of_two(half) * _power_of_two(n - (half - _ROUNDER) + _ROUNDER)


@inlined
def _wide_exp(x: float) -> Any:
    n, excess = _reduced_exp(x, -0.0)
    return _doubled(1.0 + excess, n)


@inlined
def _wide_expm1(x: float) -> Any:
    n, excess = _reduced_exp(x, -0.0)
    scale = _exp2(n)
    near, far = scale * excess + (scale - 1.0), _doubled(1.0 + excess, n) - 1.0
    return where(fabs(n) < _EXPM1_OCTAVES, near, far)


@inlined
def _reduced_log(x: float) -> Any:
    """n and f in x = 2^n (1 + f), with 1 + f within a factor √2 of 1."""
    tiny = x < _NEARLY_SUBNORMAL
    bits = _bits(where(tiny, x * 2.0**100, x))
    biased = (bits + (_bits(1.0) - _bits(0.5**0.5))) & (2047 << 52)
    n = _from_bits(((biased >> 52) & 2047) | _bits(_ROUNDER)) - _ROUNDER
    return n - where(tiny, 1123.0, 1023.0), _from_bits(bits - biased + _bits(1.0)) - 1.0


@inlined
def _atanh_tail(square: float, first: int) -> Any:
    """Ten terms of 2 atanh s, as a polynomial in s², from this place in the series on."""
    c, fourth = _ATANH_SERIES, square * square
    odd, even = c[first], c[first + 1]
    for k in range(first + 2, first + 10, 2):
        odd, even = multiply_add(odd, fourth, c[k]), multiply_add(even, fourth, c[k + 1])
    return multiply_add(odd, square, even) * square


@inlined
def _logarithm_or_limit(x: float, value: float) -> Any:
    """`value` where x is positive and finite. Elsewhere what ln x is: ∞, −∞ or NaN."""
    return where(x > 0.0, where(x < math.inf, value, x), where(x == 0.0, -math.inf, math.nan))


@inlined
def _wide_log(x: float) -> Any:
    """ln x in a form that vectorises: n ln 2 + ln(1 + f), which is 2 atanh(f/(2 + f))."""
    n, f = _reduced_log(x)
    s = f / (2.0 + f)
    rest = multiply_add(s, f - _atanh_tail(s * s, 1), -n * _LN2_LOW)
    return _logarithm_or_limit(x, multiply_add(n, _LN2_HIGH, f - rest))


@inlined
def _long_log(x: float) -> Any:
    """ln x to 64 bits, as a sum of two. Each `_low` is what rounding took from its namesake."""
    n, f = _reduced_log(x)
    below = 2.0 + f
    inverse = 1.0 / below
    s = f * inverse
    s_low = _fused(-s, f - (below - 2.0), _fused(-s, below, f)) * inverse
    square = s * s
    cube = square * s
    cube_low = _fused(_fused(s, s, -square), s, _fused(square, s, -cube))
    tail = _atanh_tail(square, 0)
    factor = 2 / 3 + tail
    factor_low = tail - (factor - 2 / 3) + _TWO_THIRDS_LOW
    rest = cube * factor
    low = _fused(cube, factor_low, _fused(cube_low, factor, _fused(cube, factor, -rest)))
    low = _fused(2.0 * s_low, _fused(square, 1.0 + square, 1.0), low)
    part, whole = 2.0 * s + rest, n * _LN2_HIGH
    high = whole + part
    low = _fused(n, _LN2_LOW, low) + (rest - (part - 2.0 * s)) + (part - (high - whole))
    return _logarithm_or_limit(x, high), low


@inlined
def _wide_log1p(x: float) -> Any:
    """ln u for the rounded u = 1 + x, corrected to first order for that rounding."""
    u = 1.0 + x
    return _wide_log(u) + where((u > 0.0) & (u < _LOG1P_PLAIN), (x - (u - 1.0)) / u, 0.0)


@inlined
def _wide_pow(x: float, y: float) -> Any:
    """x^y as e^(y ln |x|), with its sign. The exponent needs 11 more bits than the result."""
    high, low = _long_log(fabs(x))
    z = y * high
    z_low = where(fabs(z) < _EXP_UNDERFLOW, _fused(y, low, _fused(y, high, -z)), 0.0)
    n, excess = _reduced_exp(z, z_low)
    size = where((y == 0.0) | (fabs(x) == 1.0), 1.0, _doubled(1.0 + excess, n))
    sign = where(floor(y) == y, where(floor(0.5 * y) == 0.5 * y, 1.0, -1.0), math.nan)
    return where(x < 0.0, sign * size, size)


# The names that the source of a model's kernel may use.
VOCABULARY: dict[str, Any] = {
    **{name: _function(name) for name in LIBRARY_FUNCTIONS},
    **{name: _function(name, 2) for name in ("pow", "atan2")},
    **{"fabs": fabs, "sqrt": sqrt, "floor": floor, "ceil": ceil, "where": where},
    **{"exponent": _exponent, "exp2": _exp2, "modulo": _modulo, "inf": math.inf},
    **{"nan": math.nan, "compiled": compiled},
    **{"wide_exp": _wide_exp, "wide_log": _wide_log},
    "wide_pow": _wide_pow if can_fuse() else _function("pow", 2),
    **{"wide_expm1": _wide_expm1, "wide_log1p": _wide_log1p},
}
