"""A model as it is stored: the keys of a model file, which a session holds too."""

import re
import tomllib
from typing import Any, Literal

import msgspec
from msgspec import Struct

from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import Place
from leslie_gui.core.validation import check_version, convert

MODEL_VERSION = 1

# tomllib's memory grows with the square of a dotted key's length: 60 kB can take gigabytes.
_MAX_KEY_PARTS = 10
_KEY = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY}\.){{{_MAX_KEY_PARTS}}}", re.MULTILINE)


class Stored(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A value that is written to files. Treat its dictionaries as frozen too."""


class Parameter(Stored, frozen=True):
    value: float
    min: float | None = None
    max: float | None = None
    meaning: str = ""


class OwnScheme(Stored, frozen=True):
    """Equations between the state and the next, whose values have a prime."""

    equations: tuple[str, ...]
    where: dict[str, str | float] = {}


class Defaults(Stored, frozen=True):
    """The scheme, step, starts and axes with which a model first appears."""

    scheme: str | None = None
    denominator: str = ""
    h: float | None = None
    steps: int | None = None
    t0: float = 0.0
    more_starts: tuple[dict[str, float], ...] = ()
    vary: str | None = None  # along the bifurcation diagram
    plane: tuple[str, str] | None = None
    ranges: dict[str, Range] = {}


class Definition(Stored, frozen=True, kw_only=True):
    name: str = "Untitled model"
    kind: Literal["ode", "map"] = "ode"
    group: str = ""
    description: str = ""
    source: str = ""
    signed: bool = False  # variables may be negative, so they are not populations
    invariant: str = ""
    equations: dict[str, str | float]
    parameters: dict[str, float | Parameter] = {}
    initial: dict[str, float | str] = {}  # a formula may use parameters and the other starts
    functions: dict[str, str | float] = {}
    rates: dict[str, str | float] = {}
    solution: dict[str, str | float] = {}
    auxiliary: dict[str, str | float] = {}
    schemes: dict[str, OwnScheme] = {}
    defaults: Defaults = Defaults()

    def key(self) -> bytes:
        """Equal for definitions that agree, also in the order of their equations."""
        # MessagePack, unlike JSON, keeps NaN for the checks to name.
        return msgspec.msgpack.encode(self)

    @property
    def has_formulas(self) -> bool:
        """Whether any start is given by a formula, and not by a number."""
        return any(isinstance(start, str) for start in self.initial.values())


def definition_from_toml(text: str, default_name: str) -> Definition:
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(
            f"The key on line {line} passes the limit of {_MAX_KEY_PARTS} parts. Remove its dots.",
            Place(line=line),
        )
    try:
        table: dict[str, Any] = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not valid TOML: {error}. {_remedy(text, str(error))}") from None
    check_version(table.pop("version", MODEL_VERSION), MODEL_VERSION, "model file")
    if isinstance(equations := table.get("equations"), dict):
        _check_equation_keys(equations)
    return convert({"name": default_name, **table}, Definition)


def _check_equation_keys(equations: dict[str, Any]) -> None:
    """Refuse two common slips under [equations]: the model's `kind`, and a key such as dN/dt."""
    if equations.get("kind") in ("ode", "map"):
        raise InputError("'kind' is under [equations]. Move it above the first [table].")
    for key in equations:
        if left := re.fullmatch(r"d(\w{1,100})/dt|(\w{1,100})'", key):
            name = left[1] or left[2]
            message = f'Under [equations] the key is the variable alone: {name} = "…".'
            raise InputError(message, Place(name=name))


def _remedy(text: str, problem: str) -> str:
    """Advice for a TOML error, chosen by the character at which the reader stopped."""
    # Before Python 3.14, tomllib gives the position only in its message.
    if place := re.search(r"at line (\d+), column (\d+)", problem):
        line, column = (int(number) - 1 for number in place.groups())
        sign = text.split("\n")[line][column : column + 1]
        if sign.isspace() and not sign.isascii():
            return "That is a no-break or other special space. Type a plain one."
        if sign in ("“", "”", "‘", "’", "−"):
            return f"Type a plain quote or minus in place of {sign}."
        if sign == ".":
            return "A point needs a digit on each side, as in 0.5 or 2.0."
        if sign == "(" or (sign.isalpha() and not sign.isascii()):
            return 'Such a name goes in quotes, as in "δ" = 0.5 or "f(x)" = "x^2".'
    return 'Equations go in quotes, as in N = "r*N", and numbers take a decimal point.'


def definition_to_toml(definition: Definition) -> str:
    import tomli_w

    # Without a name, a model is called after its file.
    header = {"version": MODEL_VERSION, "name": definition.name}
    return tomli_w.dumps({**header, **msgspec.to_builtins(definition)})
