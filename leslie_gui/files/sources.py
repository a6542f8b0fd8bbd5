"""Opening a SOURCE: a catalogue id, an example's id, a model file, a session or a figure."""

from dataclasses import dataclass
from pathlib import Path

from leslie_gui.core.errors import MAX_DATA_BYTES, MAX_MODEL_BYTES, InputError, suggestion
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import definition_from_toml
from leslie_gui.core.models.notation.slips import stored_slips
from leslie_gui.core.session.session import Session, new_session
from leslie_gui.files.examples import example_paths, load_example
from leslie_gui.files.figures.embedded import ENDINGS, is_figure, read_embedded
from leslie_gui.files.session_file import decode_session
from leslie_gui.files.text import decode_text, read_bytes
from leslie_gui.files.xppaut.importing import import_ode


@dataclass(frozen=True)
class Opened:
    session: Session
    notes: tuple[str, ...] = ()  # what was skipped or assumed on the way


def open_source(source: str) -> Opened:
    if source in catalogue():
        return Opened(new_session(catalogue()[source]))
    if source in example_paths():
        return Opened(load_example(source))
    path = Path(source)
    if not path.suffix and path.name == source[:200] and not path.exists():
        guess = suggestion(source, [*catalogue(), *example_paths()])
        remedy = guess if guess.startswith("Did") else "`leslie models` lists the models."
        raise InputError(f"There is no model, example or file called '{source}'. {remedy}")
    return open_file(path)


def open_file(path: Path) -> Opened:
    try:
        opened = _read(path)
        return Opened(opened.session, opened.notes + stored_slips(opened.session.definition))
    except InputError as error:
        named = path.name in str(error)
        raise InputError(str(error) if named else f"{path.name}: {error}") from None


def _read(path: Path) -> Opened:
    raw = read_bytes(path, MAX_DATA_BYTES if path.suffix.lower() in ENDINGS else MAX_MODEL_BYTES)
    if is_figure(raw) or path.suffix.lower() in ENDINGS:
        return Opened(decode_session(read_embedded(raw, path.name)))
    text = decode_text(raw, path.name)
    if path.suffix.lower() == ".ode":
        definition, notes = import_ode(text, path.stem)
        return Opened(new_session(definition), notes)
    if path.suffix.lower() == ".leslie" or text.lstrip().startswith("{"):
        return Opened(decode_session(text))
    return Opened(new_session(definition_from_toml(text, path.stem)))
