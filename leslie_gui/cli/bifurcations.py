"""`leslie bifurcations`: special points along one value, or curves over two."""

import argparse
import json

from leslie_gui.analysis.bifurcations.map_cycles import USUAL_PERIOD
from leslie_gui.analysis.bifurcations.study import Study, finished_study
from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_format,
    add_source,
    assignment,
    keep_session,
    print_document,
    progress,
    read_session,
    tell,
    typed,
)
from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import InputError
from leslie_gui.core.numbers import read_count, read_number
from leslie_gui.core.session.session import Session, Zoom
from leslie_gui.report.bifurcations.documents import study_document, study_json
from leslie_gui.report.bifurcations.notes import study_notes


def register(commands: Commands) -> None:
    summary = "find bifurcations along one value, or their curves over two"
    parser = add_command(commands, "bifurcations", summary, _bifurcations)
    add_source(parser)
    parser.add_argument(
        "--vary",
        metavar="NAME=LO:HI",
        type=typed(_span),
        action="append",
        required=True,
        help="a parameter or h; a second one gives curves",
    )
    parser.add_argument(
        "--period",
        metavar="K",
        type=typed(read_count),
        help=f"the longest cycle to follow ({USUAL_PERIOD} along one value, 1 over two)",
    )
    add_format(parser)


def _span(text: str) -> tuple[str, Range]:
    name, span = assignment(text)
    if span.count(":") != 1:
        raise InputError(f"'{text}' should be NAME=LO:HI, as in h=0.1:3.")
    low, high = span.split(":")
    return name, (read_number(low), read_number(high))


def _bifurcations(args: argparse.Namespace) -> None:
    session = read_session(args)
    with progress() as task:
        study = finished_study(session, args.vary, args.period, task)
    keep_session(args, _showing(session, study))
    if args.format == "json":
        print(json.dumps(study_json(study), indent=1, allow_nan=False))
        return
    print_document(study_document(study), args.format)
    if args.format == "csv":  # which has no place for notes
        for note in study_notes(study):
            tell(note)


def _showing(session: Session, study: Study) -> Session:
    """The session with the view of the varied values in front, zoomed to their ranges."""
    labels = [session.model.label(name) for name in study.family.names]
    view, axes = ("curves", ("x", "y")) if len(labels) == 2 else ("bifurcation", ("vary",))
    zoom = Zoom(*((low, high) for low, high in study.family.spans.tolist()))
    session = session.with_options(view, dict(zip(axes, labels, strict=True)))
    return session.with_zooms(view, (zoom,)).replace(showing=("phase", "series", view, "verdict"))
