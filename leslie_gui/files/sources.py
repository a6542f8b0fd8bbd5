"""Opening a SOURCE: a catalogue id, an example's id, a model file, a session or a figure."""

from dataclasses import replace
from pathlib import Path

from leslie_gui.core.errors import MAX_DATA_BYTES, MAX_MODEL_BYTES, InputError, did_you_mean
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import definition_from_toml
from leslie_gui.core.session.session import new_session
from leslie_gui.files.atomic import fingerprint
from leslie_gui.files.examples import example_paths, load_example
from leslie_gui.files.figures.embedded import ENDINGS, read_embedded
from leslie_gui.files.figures.metadata import is_figure
from leslie_gui.files.session_file import Opened, decode_session
from leslie_gui.files.text import decode_text, read_bytes
from leslie_gui.files.xppaut.importing import import_ode
from leslie_gui.notation.slips import stored_slips

_FIGURES = (*ENDINGS, ".svgz")
_LONGEST_ID = 200  # characters; a longer source is taken for a path, which the system may refuse


def open_source(source: str) -> Opened:
    if source in catalogue():
        return Opened(new_session(catalogue()[source]))
    if source in example_paths():
        return Opened(load_example(source))
    path = Path(source)
    looks_like_id = not path.suffix and path.name == source[:_LONGEST_ID]
    if looks_like_id and not path.exists():
        guess = did_you_mean(source, [*catalogue(), *example_paths()])
        remedy = guess or "`leslie models` lists the models."
        raise InputError(f"There is no model, example or file called '{source}'. {remedy}")
    return open_file(path)


def open_file(path: Path) -> Opened:
    """Open a file of any kind that holds a model. Every error names the file, once."""
    try:
        limit = MAX_DATA_BYTES if path.suffix.lower() in _FIGURES else MAX_MODEL_BYTES
        raw = read_bytes(path, limit)
        opened = _decode(raw, path)
        notes = opened.notes + stored_slips(opened.session.definition)
        return replace(opened, notes=notes, fingerprint=fingerprint(raw))
    except InputError as error:
        if error.place.file:
            raise
        raise InputError(f"{path.name}: {error}", replace(error.place, file=path.name)) from None


def _decode(raw: bytes, path: Path) -> Opened:
    """Read a figure, an XPPAUT file, a session or else a model, by its content and its ending."""
    if is_figure(raw) or path.suffix.lower() in _FIGURES:
        return decode_session(read_embedded(raw, path.name))
    text = decode_text(raw, path.name)
    if path.suffix.lower() == ".ode":
        definition, notes = import_ode(text, path.stem)
        return Opened(new_session(definition), notes)
    if path.suffix.lower() in (".leslie", ".json") or text.lstrip().startswith("{"):
        return decode_session(text)
    return Opened(new_session(definition_from_toml(text, path.stem)))
