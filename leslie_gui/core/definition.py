"""A model as it is stored: the keys of a model file, which a session holds too."""

import tomllib
from typing import Any, Literal

import msgspec
from msgspec import Struct

from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import InputError
from leslie_gui.core.validation import check_version, convert

MODEL_VERSION = 1


class Stored(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A value that is written to files. Treat its dictionaries as frozen too."""


class Parameter(Stored, frozen=True):
    value: float
    min: float | None = None
    max: float | None = None
    meaning: str = ""


class Defaults(Stored, frozen=True):
    """How a model first appears."""

    scheme: str | None = None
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
    initial: dict[str, float] = {}
    functions: dict[str, str | float] = {}
    rates: dict[str, str | float] = {}
    solution: dict[str, str | float] = {}
    auxiliary: dict[str, str | float] = {}
    defaults: Defaults = Defaults()


def definition_from_toml(text: str, default_name: str) -> Definition:
    try:
        table: dict[str, Any] = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'This is not valid TOML: {error}. Equations go in quotes, as in N = "r*N".'
        ) from None
    check_version(table.pop("version", MODEL_VERSION), MODEL_VERSION, "model file")
    return convert({"name": default_name, **table}, Definition)


def definition_to_toml(definition: Definition) -> str:
    import tomli_w

    # Without a name, a model is called after its file.
    header = {"version": MODEL_VERSION, "name": definition.name}
    return tomli_w.dumps({**header, **msgspec.to_builtins(definition)})
