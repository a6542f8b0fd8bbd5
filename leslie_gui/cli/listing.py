"""`leslie models` and `leslie examples`."""

import argparse

from leslie_gui.cli.common import Commands, add_command
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.files.examples import example_paths, load_example


def register(commands: Commands) -> None:
    add_command(commands, "models", "list the built-in models", _models)
    add_command(commands, "examples", "list the examples", _examples)


def _models(args: argparse.Namespace) -> None:
    _print({key: f"{model.name}: {model.description}" for key, model in catalogue().items()})


def _examples(args: argparse.Namespace) -> None:
    _print({key: load_example(key).title for key in example_paths()})


def _print(lines: dict[str, str]) -> None:
    width = max(map(len, lines), default=0)
    for key, text in lines.items():
        print(f"{key:<{width}}  {text}")
