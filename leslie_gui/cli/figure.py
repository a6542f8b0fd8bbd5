"""`leslie figure`: views as PNG, SVG, PDF or CSV."""

import argparse
import re
from pathlib import Path
from typing import Any

import msgspec

from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_source,
    assignment,
    keep_session,
    progress,
    read_session,
    set_aside,
    tell,
    typed,
)
from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.core.memo import Memo
from leslie_gui.core.numbers import read_count, read_number
from leslie_gui.core.session.figure_style import MM_PER, FigureStyle
from leslie_gui.core.session.session import OptionValue, Session, Zoom
from leslie_gui.files.figures.contents import figure_scenes, wording
from leslie_gui.files.figures.embedded import ENDINGS
from leslie_gui.files.figures.export import export, export_all, with_views
from leslie_gui.scenes.registry import VIEWS, find_view
from leslie_gui.scenes.scene import Scene

_SWITCHES = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}


def register(commands: Commands) -> None:
    parser = add_command(commands, "figure", "write views as PNG, SVG, PDF or CSV", _figure)
    add_source(parser)
    add = parser.add_argument
    add("--view", action="append", help=f"repeat it for panels; one of {', '.join(VIEWS)}")
    add("--out", metavar="FILE", type=Path, required=True, help="its ending picks the format")
    add(
        "--all",
        nargs="?",
        const="pdf",
        choices=("png", "svg", "pdf"),
        help="fill the folder --out with figures (PDF unless named), tables, session and methods",
    )
    pairs: dict[str, Any] = {"type": assignment, "action": "append", "default": []}
    add("--option", metavar="[VIEW.]NAME=VALUE", help="a view's option, as log=true", **pairs)
    for axis in "xy":
        add(f"--{axis}-range", metavar="LO:HI", type=typed(_range), help="of the first plot")

    add = parser.add_argument_group("style (where not given, the SOURCE's)").add_argument
    length, number = typed(_length), typed(read_number)
    add("--width", dest="width_mm", metavar="85mm", type=length, help="in mm, cm, in or pt")
    add("--height", dest="height_mm", metavar="LENGTH", type=length, help="else to suit the views")
    add("--columns", metavar="N", type=typed(read_count), help="panels in a row")
    add("--dpi", metavar="600", type=number, help="of a PNG, and of dense clouds in SVG and PDF")
    add("--font", choices=("serif", "sans"))
    add("--font-size", metavar="9", type=number, help="in points")
    switch = argparse.BooleanOptionalAction
    add("--greyscale", action=switch, help="tones, dashes and markers in place of colours")
    add("--legend", action=switch)
    add("--embed", action=switch, help="store the session, with any data, in the figure")
    add("--label", metavar="OLD=NEW", help="reword a label; nothing hides it", **pairs)


def _length(text: str) -> float:
    """A length in millimetres, which are also the unit of a bare number."""
    number, unit = re.split(r"(?=[a-z]*$)", text.strip().lower(), maxsplit=1)
    if not number or unit not in ("", *MM_PER):
        raise InputError(f"'{text}' is not a length. Write one such as 85mm or 3.5in.")
    return read_number(number) * MM_PER[unit or "mm"]


def _range(text: str) -> Range:
    if text.count(":") != 1:
        raise InputError(f"'{text}' should be LO:HI, as in 3.5:4.")
    low, high = map(read_number, text.split(":"))
    return low, high


def _figure(args: argparse.Namespace) -> None:
    session = _styled(read_session(args), args)
    views = list(VIEWS) if args.all and not args.view else session.figure.views
    for name, text in args.option:
        session = _with_option(session, list(views), name, text)
    session = _zoomed(session, args.x_range, args.y_range).checked()
    if args.all or args.out.suffix.lower() in ENDINGS:
        set_aside(args.out / "session.leslie" if args.all else args.out, session)
    with progress() as task:
        if args.all:
            notes = export_all(args.out, session, views, f".{args.all}", task)
        else:
            memo = Memo[Scene](len(views))
            if args.label:
                _check_labels(dict(args.label), wording(figure_scenes(session, task, memo)))
            notes = export(args.out, session, task, memo)
    keep_session(args, session)
    for note in notes:
        tell(note)


def _styled(session: Session, args: argparse.Namespace) -> Session:
    if args.view or not session.figure.views:
        named = [view.strip() for views in args.view or () for view in views.split(",")]
        known = [view for view in session.showing if view in VIEWS]
        session = with_views(session, [find_view(view).id for view in named or known or ["phase"]])
    flags = {
        field.name: vars(args).get(field.name) for field in msgspec.structs.fields(FigureStyle)
    }
    given = {name: value for name, value in flags.items() if value is not None}
    labels = session.figure.labels | dict(args.label)
    return session.replace(figure=session.figure.replace(**given, labels=labels))


def _check_labels(labels: dict[str, str], texts: list[str]) -> None:
    for old in labels:
        if old not in texts:
            raise InputError(f"This figure has no label '{old}'. {suggestion(old, texts)}")


def _with_option(session: Session, views: list[str], name: str, text: str) -> Session:
    """Set an option, given as [VIEW.]NAME, in the named view or else in each that has it."""
    named, _, name = name.rpartition(".")
    chosen = [find_view(view) for view in ([named] if named else views)]
    owners = [(v, o) for v in chosen for o in v.all_options(session) if o.name == name]
    if not owners:
        known = {option.name: None for view in chosen for option in view.all_options(session)}
        raise InputError(f"There is no option '{name}' here. {suggestion(name, known)}")
    for view, option in owners:
        session = view.with_option(session, name, _like(option.default, text))
    return session


def _like(default: OptionValue, text: str) -> OptionValue:
    if isinstance(default, bool):
        return _SWITCHES.get(text.lower(), text)
    if isinstance(default, str):
        return text
    return read_count(text) if isinstance(default, int) else read_number(text)


def _zoomed(session: Session, x: Range | None, y: Range | None) -> Session:
    if x is None and y is None:
        return session
    view = session.figure.views[0]
    first, *others = session.view(view).zooms or (Zoom(),)
    return session.with_zooms(view, (Zoom(x or first.x, y or first.y), *others))
