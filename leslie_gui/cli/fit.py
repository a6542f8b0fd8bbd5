"""`leslie fit`: fit a model to counts, or rank the ODE and its maps on them."""

import argparse
import json
from math import inf
from pathlib import Path

import msgspec

from leslie_gui.analysis.fitting.applying import with_fit
from leslie_gui.analysis.fitting.fit import competing_schemes, formula_warning, rank_fits
from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_source,
    keep_session,
    progress,
    read_session,
    warn,
)
from leslie_gui.cli.data import add_table_options, read_observations
from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.core.numbers import read_number
from leslie_gui.core.session.observations import FitSettings, check_quantity
from leslie_gui.core.session.session import Session
from leslie_gui.report.fitting.documents import all_warnings, fit_json, report_text


def register(commands: Commands) -> None:
    parser = add_command(commands, "fit", "fit a model to counts", _run)
    add_source(parser)
    add = parser.add_argument
    # With nargs="?", argparse would not find a FILE that follows an option.
    file = add("file", metavar="FILE", type=Path, help="the counts, unless SOURCE holds them")
    file.required = False
    add("--free", metavar="a,b,…", action="append", help="the parameters to fit (default: all)")
    add("--hold", metavar="X,Y,…", action="append", help="variables whose start is not fitted")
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
    model = session.model
    session = session.replace(fit=_settings(args, session))
    for name, _ in args.column:
        check_quantity(model, name)
    if args.file is not None:
        session = session.replace(data=read_observations(args, model.variables, [*model.auxiliary]))
        # The model's further starts are not those of the groups.
        session = session.replace(starts=session.starts[:1])
    elif session.data is None or args.time or args.column or args.where or args.by:
        raise InputError("Name a FILE of counts after the SOURCE.")
    elif args.first or args.last:
        first, last = (
            read_number(x) if x else end for x, end in ((args.first, -inf), (args.last, inf))
        )
        session = session.replace(data=session.data.between(first, last))
    with progress() as task:
        ranking = rank_fits(
            session, competing_schemes(session) if args.compare else session.schemes[:1], task
        )
    best = ranking.fits[0]
    keep_session(args, with_fit(session, best, ranking.fits))
    if args.json:
        ranked = {"ranking": [fit_json(fit) for fit in ranking.fits]} if args.compare else {}
        print(json.dumps(fit_json(best) | ranked, indent=1, ensure_ascii=False, allow_nan=False))
    else:
        print(report_text(ranking), end="")
    for warning in all_warnings(ranking):
        warn(warning)
    if args.first and best.following and not best.t0:  # dates are counted from the first one kept
        warn(formula_warning(best.following, args.first))
    if not (args.scheme or args.compare or best.scheme.is_flow or model.is_map):
        warn(
            f"This is a fit of the {best.scheme.title} map. For the ODE, add --scheme exact.",
            "note",
        )


def _settings(args: argparse.Namespace, session: Session) -> FitSettings:
    model = session.model
    free, held = _names(args.free), _names(args.hold)
    for name in free or ():
        if name not in model.parameters and name not in model.variables:
            remedy = suggestion(name, model.parameters)
            raise InputError(f"{model.name} has no parameter '{name}'. {remedy}")
    for name in held or ():
        if name in model.parameters:
            raise InputError(f"'{name}' is a parameter. To hold it, leave it out of --free.")
        model.index(name)
    given = {"free": free, "held": held, "loss": args.loss, "h": args.h}
    given |= {"one_step": args.one_step, "profile": args.profile}
    return msgspec.structs.replace(session.fit, **{k: v for k, v in given.items() if v is not None})


def _names(lists: list[str] | None) -> tuple[str, ...] | None:
    return None if lists is None else tuple(" ".join(lists).replace(",", " ").split())
