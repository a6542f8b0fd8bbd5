"""The models that a user has saved, which are ordinary model files in a folder of theirs."""

import contextlib
import re
from pathlib import Path

import msgspec
import platformdirs

from leslie_gui.core.errors import InputError
from leslie_gui.core.models.definition import Definition, Parameter, definition_to_toml
from leslie_gui.core.session.session import Session
from leslie_gui.files.atomic import write_bytes
from leslie_gui.files.numbering import numbered
from leslie_gui.files.sources import open_file

SUFFIX = ".toml"


def user_folder() -> Path:
    return platformdirs.user_data_path("leslie", appauthor=False) / "models"


def user_models() -> dict[Path, Definition]:
    """The user's saved models by path, without files that cannot be opened."""
    found = {}
    with contextlib.suppress(OSError):
        for path in sorted(user_folder().iterdir()):
            if path.suffix.lower() in (SUFFIX, ".ode"):
                with contextlib.suppress(InputError):
                    found[path] = open_file(path).session.definition
    return found


def place_for(name: str) -> Path:
    """The file of the user's model of this name, or else an unused one, in a folder that exists."""
    for path, definition in user_models().items():
        if definition.name == name and path.suffix == SUFFIX:
            return path
    try:
        user_folder().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"Cannot make the folder {user_folder()}: {error.strerror}. Save it elsewhere."
        raise InputError(message) from None
    names = (stem + SUFFIX for stem in numbered(file_stem(name)))
    return next(path for name in names if not (path := user_folder() / name).exists())


def file_stem(name: str) -> str:
    return "-".join(re.findall(r"\w+", name.lower()))[:60] or "model"


def save_model(path: Path, session: Session) -> bytes:
    """Save the session's model, with its present values, starts, scheme and step as defaults.

    Returns the file's fingerprint.
    """
    model, replace = session.model, msgspec.structs.replace
    first, *more = (dict(zip(model.variables, start, strict=True)) for start in session.starts)
    defaults = replace(
        session.definition.defaults,
        scheme=None if model.is_map else session.scheme.id,
        denominator=session.scheme.denominator,
        h=None if model.is_map else session.h,
        steps=session.steps,
        t0=session.t0,
        more_starts=tuple(more),
    )
    parameters = {
        name: replace(entry, value=session.parameters[name])
        if isinstance(entry, Parameter)
        else session.parameters[name]
        for name, entry in session.definition.parameters.items()
    }
    formulas = {
        name: model.definition.initial[name] for name in session.following(session.starts[0])
    }
    saved = replace(
        session.definition, parameters=parameters, initial={**first, **formulas}, defaults=defaults
    )
    return write_bytes(path, definition_to_toml(saved).encode())
