"""The shipped examples, which are ordinary session files."""

from functools import cache
from pathlib import Path

from leslie_gui.core.resources import RESOURCES
from leslie_gui.core.session.session import Session
from leslie_gui.files.session_file import SUFFIX, decode_session


@cache
def example_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted((RESOURCES / "examples").glob(f"*{SUFFIX}"))}


@cache
def load_example(example_id: str) -> Session:
    return decode_session(example_paths()[example_id].read_bytes()).session
