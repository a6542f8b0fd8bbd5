"""`leslie fit`: fit a model to counts, or rank the ODE and its maps on them."""

import argparse
import json
import math
from collections.abc import Iterator
from pathlib import Path

import msgspec

from leslie_gui.analysis.fitting.fit import Fit, Ranking, competing_schemes, rank_fits
from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_source,
    keep_session,
    print_document,
    progress,
    read_session,
    tell,
)
from leslie_gui.cli.data import add_table_options, read_observations
from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.core.models.model import Model
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.numbers import read_number
from leslie_gui.core.session.observations import Bound, FitSettings, check_quantity
from leslie_gui.core.session.session import Session
from leslie_gui.report.fitting.documents import ranking_document
from leslie_gui.report.fitting.notes import late_formula_note, ranking_notes
from leslie_gui.report.fitting.stored import fit_json, with_fit


def register(commands: Commands) -> None:
    parser = add_command(commands, "fit", "fit a model to counts", _run)
    add_source(parser)
    add = parser.add_argument
    # With nargs="?", argparse would not find a FILE that follows an option.
    file = add("file", metavar="FILE", type=Path, help="the counts, unless SOURCE holds them")
    file.required = False
    add("--free", metavar="a,b,…", action="append", help="the parameters to fit (default: all)")
    add("--hold", metavar="X,Y,…", action="append", help="variables whose start is not fitted")
    add(
        "--bound",
        metavar="NAME=LO:HI",
        action="append",
        default=[],
        help="keep a parameter or a start in this range; either end may be empty",
    )
    add("--loss", choices=tuple(LOSSES), help="least squares (default), on logs, or a likelihood")
    add(
        "--one-step",
        action="store_true",
        default=None,
        help="predict each count from the one before",
    )
    add("--profile", action="store_true", default=None, help="add profile-likelihood intervals")
    add("--compare", action="store_true", help="rank the ODE and each --scheme by AICc")
    add("--json", action="store_true", help="print JSON")
    add_table_options(parser)


def _run(args: argparse.Namespace) -> None:
    session = read_session(args)
    session = _with_counts(args, session.replace(fit=_settings(args, session)))
    schemes = competing_schemes(session) if args.compare else session.schemes[:1]
    with progress() as task:
        ranking = rank_fits(session, schemes, task)
    best = ranking.fits[0]
    keep_session(args, with_fit(session, best, ranking.fits))
    if args.json:
        _print_json(ranking, args.compare)
    else:
        print_document(ranking_document(ranking), "text")
    for note in *ranking_notes(ranking), *_notes_on_options(args, session, best):
        tell(note)


def _with_counts(args: argparse.Namespace, session: Session) -> Session:
    """The session with the counts of the FILE, or else with its own between --from and --to."""
    model = session.model
    for name, _ in args.column:
        check_quantity(model, name)
    if args.file is not None:
        data = read_observations(args, model.variables, [*model.auxiliary])
        for name in data.counts if data.paired else ():
            model.index(name)  # refuses what is no variable
        # The model's further starts are not those of the groups.
        return session.replace(data=data, starts=session.starts[:1])
    if session.data is None or args.time or args.column or args.where or args.by or args.pairs:
        raise InputError("Name a FILE of counts after the SOURCE.")
    if not (args.first or args.last):
        return session
    first = read_number(args.first) if args.first else -math.inf
    last = read_number(args.last) if args.last else math.inf
    return session.replace(data=session.data.between(first, last))


def _print_json(ranking: Ranking, with_ranking: bool) -> None:
    result = fit_json(ranking.fits[0])
    if with_ranking:
        result["ranking"] = [fit_json(fit) for fit in ranking.fits]
    print(json.dumps(result, indent=1, ensure_ascii=False, allow_nan=False))


def _notes_on_options(args: argparse.Namespace, session: Session, best: Fit) -> Iterator[Note]:
    """What the options, or the lack of them, did to the fit unasked."""
    model = session.model
    for name, bound in _bounds(args, model).items():
        if name not in best.bounds and bound != (None, None):
            text = f"{name} is not fitted, so its bound has no effect."
            yield Note(NoteKind.POSSIBLE_SLIP, text, Place(name=name))
    if best.paired and not (model.is_map or session.fit.h):
        text = "Each pair is taken to span one unit of time. For another span, give --h."
        yield Note(NoteKind.ASSUMPTION, text)
    # Dates are counted from the first one kept, so the fit itself cannot see that it starts late.
    if args.first and best.following and best.t0 == 0:
        yield late_formula_note(best.following, args.first)
    if not (args.scheme or args.compare or best.scheme.is_flow or model.is_map):
        text = f"This is a fit of the {best.scheme.title} map. For the ODE, add --scheme exact."
        yield Note(NoteKind.ASSUMPTION, text, Place(scheme=best.scheme.id))


def _settings(args: argparse.Namespace, session: Session) -> FitSettings:
    """The session's settings for fits, with those that the options give."""
    model = session.model
    free, held = _names(args.free), _names(args.hold)
    for name in free or ():
        if name not in model.parameters and name not in model.variables:
            remedy = suggestion(name, model.parameters)
            raise InputError(f"{model.name} has no parameter '{name}'. {remedy}")
    for name in held or ():
        if name in model.parameters:
            raise InputError(f"'{name}' is a parameter. To hold it, leave it out of --free.")
        model.index(name)  # refuses what is no variable
    options = {"free": free, "held": held, "loss": args.loss, "h": args.h}
    options |= {"one_step": args.one_step, "profile": args.profile}
    bounds = session.fit.bounds | _bounds(args, model)
    options["bounds"] = {name: bound for name, bound in bounds.items() if bound != (None, None)}
    given = {name: value for name, value in options.items() if value is not None}
    return msgspec.structs.replace(session.fit, **given)


def _bounds(args: argparse.Namespace, model: Model) -> dict[str, Bound]:
    """The bounds that the options give. One with two empty ends lifts a session's."""
    bounds: dict[str, Bound] = {}
    for text in args.bound:
        name, _, ends = (part.strip() for part in text.partition("="))
        if not name or ends.count(":") != 1:
            raise InputError(
                f"--bound '{text}' should be NAME=LO:HI, as in r=0:2.5, r=0: or r=:2.5."
            )
        if name not in (known := (*model.parameters, *model.variables)):
            remedy = suggestion(name, known)
            raise InputError(f"{model.name} has no parameter or variable '{name}'. {remedy}")
        if name in bounds:
            raise InputError(
                f"{name} is bounded twice. Give both ends in one --bound {name}=LO:HI."
            )
        low, high = (read_number(end) if end.strip() else None for end in ends.split(":"))
        bounds[name] = low, high
    return bounds


def _names(lists: list[str] | None) -> tuple[str, ...] | None:
    """The names in all uses of an option, split at commas and spaces; None if it was not used."""
    return None if lists is None else tuple(" ".join(lists).replace(",", " ").split())
