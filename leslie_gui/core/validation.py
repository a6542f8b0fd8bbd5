"""Checking what was read from a file against the structure it should have."""

import re
from typing import Any, TypeVar

import msgspec
import msgspec.inspect

from leslie_gui.core.errors import InputError, suggestion

T = TypeVar("T")

_TYPE_WORDS = {
    "str": "text in quotes",
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "object": "a table",
    "array": "a list",
    "null": "nothing",
}


def check_version(version: object, newest: int, what: str) -> None:
    """Refuse a file, called `what` in the message, unless its format is from 1 to `newest`."""
    if type(version) is not int or version < 1:
        raise InputError(f"The version of this {what} should be a whole number from 1.")
    if version > newest:
        raise InputError(
            f"This {what} has format version {version}, and this Leslie reads up to version "
            f"{newest}. Update Leslie to open it."
        )


def convert(raw: object, structure: type[T]) -> T:
    """`raw` as a `structure`, or an error that names the key at fault."""
    try:
        converted = msgspec.convert(raw, structure)
        msgspec.msgpack.encode(converted)  # as caches will, for their keys
        return converted
    except OverflowError:
        raise InputError("A whole number in it is too large: the limit is about 1e19.") from None
    except msgspec.ValidationError as error:
        problem = str(error).partition(" - at `$")[0]  # msgspec's sentence, without its path
        path, keys = _culprit(raw, msgspec.inspect.type_info(structure), structure)
    raise InputError(_reworded(problem, path, keys))


def _reworded(problem: str, path: list[str], keys: list[str]) -> str:
    """msgspec's complaint in the user's terms, with the `path` to it and the `keys` allowed there.

    msgspec has one class of error and no code for the cause, so its English has to be read. A
    sentence that is not recognised is passed on, with only the names of types put into words.
    """
    place = f" under '{'.'.join(path)}'" if path else ""
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        return f"Unknown key '{unknown[1]}'{place}. {suggestion(unknown[1], keys)}"
    if missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"The key '{missing[1]}' is missing{place}. Add it."
    if choice := re.fullmatch(r"Invalid enum value '(.*)'", problem):
        return f"'{choice[1]}' is not a choice{place}. {suggestion(choice[1], keys)}"
    problem = re.sub(r"`([\w |]+)`", _types_in_words, problem).rstrip(".")
    return f"{problem}{place}."


def _types_in_words(types: re.Match[str]) -> str:
    return " or ".join(_TYPE_WORDS.get(name, name) for name in types[1].split(" | "))


def _culprit(raw: Any, info: msgspec.inspect.Type, annotation: Any) -> tuple[list[str], list[str]]:
    """The keys that lead to the first bad value, and the keys or choices allowed there.

    msgspec's own path hides the keys of dictionaries, which here are the user's names.
    """
    if isinstance(info, msgspec.inspect.LiteralType):
        return [], list(map(str, info.values))
    if not isinstance(raw, dict):
        return [], []
    if isinstance(info, msgspec.inspect.UnionType):
        structs = [t for t in info.types if isinstance(t, msgspec.inspect.StructType)]
        return _culprit(raw, structs[0], structs[0].cls) if structs else ([], [])
    if isinstance(info, msgspec.inspect.StructType):
        parts = {field.encode_name: field.type for field in msgspec.structs.fields(info.cls)}
    elif isinstance(info, msgspec.inspect.DictType):
        parts = dict.fromkeys(raw, annotation.__args__[1])
    else:
        return [], []
    for key, value in raw.items():
        if key not in parts:
            break
        try:
            msgspec.convert(value, parts[key])
        except msgspec.ValidationError:
            path, keys = _culprit(value, msgspec.inspect.type_info(parts[key]), parts[key])
            return [key, *path], keys
    return [], list(parts)
