"""Fits in words, as text tables and as JSON: the same for the window and the command line."""

from typing import Any

from leslie_gui.analysis.fitting.fit import Fit, Ranking, as_estimates, fit_title
from leslie_gui.analysis.fitting.profile import DISPERSION
from leslie_gui.core.schemes import (
    EXACT,
    MAP,
)
from leslie_gui.core.session.observations import Profile

# Burnham and Anderson's rule of thumb: models within 2 of the best are as well supported.
_NEAR = 2.0


def fit_label(fit: Fit) -> str:
    return fit_title(fit.scheme) + ("" if fit.scheme in (EXACT, MAP) else f", h = {fit.h:.4g}")


def aicc_gap(fit: Fit, best: Fit) -> float | None:
    unknown = fit.chaotic or best.chaotic
    return None if unknown or fit.aicc is None or best.aicc is None else fit.aicc - best.aicc


def headline(ranking: Ranking) -> str:
    """One sentence on the outcome."""
    best, *others = ranking.fits
    if not others:
        ahead = ", each predicted from the one before" * best.one_step
        return f"{fit_label(best)}: {best.loss.method.format(f'{best.counts:,}')}{ahead}."
    if any(fit.chaotic for fit in ranking.fits):
        return "A fitted orbit is chaotic, so these fits cannot be ranked. Fit one step ahead."
    first, second = (
        "the ODE" if fit.scheme.is_flow else f"the {fit_title(fit.scheme)} map"
        for fit in (best, others[0])
    )
    gap = aicc_gap(others[0], best)
    if gap is None:
        merit = "greatest likelihood" if best.loss.is_discrete else "smallest rss"
        return f"There are too few counts for AICc; {first} has the {merit}."
    if gap < _NEAR:
        return f"The counts do not decide between {first} and {second} (ΔAICc = {gap:.1f})."
    return f"The counts favour {first} over {second} (ΔAICc = {gap:.1f})."


def ranking_rows(ranking: Ranking) -> list[tuple[str, ...]]:
    """A header, then a row for each fit."""
    best = ranking.fits[0]
    rows = [
        (
            fit_label(fit),
            f"{fit.log_likelihood if fit.loss.is_discrete else fit.rss:.6g}",
            _shown(fit.aicc, ".2f"),
            _shown(aicc_gap(fit, best), ".2f"),
        )
        for fit in ranking.fits
    ]
    return [("Fit", "ln L" if best.loss.is_discrete else "rss", "AICc", "ΔAICc"), *rows]


def estimate_cells(fit: Fit, digits: int) -> dict[str, tuple[str, str]]:
    """The value and the standard error of each parameter and start, and of the dispersion."""
    cells = {
        name: (
            f"{value:.{digits}g}",
            _rounded(fit.standard_errors[name])
            if name in fit.standard_errors
            else ("by formula" if name.split(" in ")[0] in fit.following else "fixed"),
        )
        for name, value in as_estimates(fit).values.items()
    }
    k = fit.loss.dispersion
    return cells | ({DISPERSION: (f"{k:.{digits}g}", "n/a")} if k else {})


def interval_text(profile: Profile | None, digits: int) -> str:
    ends = (profile.low, profile.high) if profile else ()
    if ends == (None, None):
        return "open"
    return " to ".join("open" if end is None else f"{end:.{digits}g}" for end in ends)


def report_text(ranking: Ranking) -> str:
    """The outcome and every fit's estimates, in aligned columns."""
    scores = ranking_rows(ranking)
    parts = [headline(ranking), _aligned(scores if ranking.fits[1:] else [r[:3] for r in scores])]
    for fit in ranking.fits:
        rows = [
            (
                f"{name}({fit.t0:g})" if name in fit.initial else name,
                *cells,
                interval_text(fit.profiles.get(name), 5),
            )
            for name, cells in estimate_cells(fit, 5).items()
        ]
        rows.insert(0, (fit_label(fit), "estimate", "standard error", "95 % profile interval"))
        parts.append(_aligned([row[: 3 + bool(fit.profiles)] for row in rows]))
    return "\n\n".join(parts) + "\n"


def all_warnings(ranking: Ranking) -> list[str]:
    named = len(ranking.fits) > 1
    return [
        *(f"{fit_title(f.scheme)}: {w}" if named else w for f in ranking.fits for w in f.warnings),
        *ranking.failures,
    ]


def fit_json(fit: Fit) -> dict[str, Any]:
    return {
        "scheme": fit.scheme.id,
        "h": None if fit.scheme.is_flow else fit.h,
        "loss": fit.loss.id,
        "t0": fit.t0,
        "parameters": fit.parameters,
        "initial": fit.initial,
        "standard_errors": fit.standard_errors,
        "rss": fit.rss,
        "aicc": fit.aicc,
        "counts": fit.counts,
        "converged": fit.converged,
        "warnings": list(fit.warnings),
        "log_likelihood": fit.log_likelihood,
        "dispersion": fit.loss.dispersion,
        "one_step": fit.one_step,
        "chaotic": fit.chaotic,
        "groups": {k: {"t0": fit.beginnings[k], "initial": own} for k, own in fit.groups.items()},
        "intervals": {name: [own.low, own.high] for name, own in fit.profiles.items()},
    }


def _shown(value: float | None, form: str) -> str:
    return "n/a" if value is None else format(value, form)


def _rounded(error: float | None) -> str:
    """A standard error to two digits, without turning 120 into 1.2e+02."""
    return "n/a" if error is None else f"{float(f'{error:.2g}'):g}"


def _aligned(rows: list[tuple[str, ...]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    )
