"""Counts and fits as Documents. The window's table of estimates is made of the same cells."""

from dataclasses import dataclass

from leslie_gui.analysis.fitting.fit import Fit, Ranking
from leslie_gui.analysis.fitting.profile import DISPERSION
from leslie_gui.core.session.observations import Observations, Profile, start_name
from leslie_gui.report.columns import Columns
from leslie_gui.report.document import Column, Document, Paragraph, Section, Table
from leslie_gui.report.fitting.names import fit_label, fit_method, fit_title
from leslie_gui.report.fitting.stored import as_estimates

# Burnham and Anderson's rule of thumb: models within this AICc of the best are as well supported.
_AS_WELL_SUPPORTED = 2.0
# Significant digits of the estimates and intervals in a Document.
_DIGITS = 5
# And in the window's narrow table.
_BRIEF_DIGITS = 4
_BRIEF_INTERVAL_DIGITS = 3
_UNKNOWN = "n/a"


@dataclass(frozen=True)
class _EstimateCells:
    value: str
    error: str  # the standard error, or why there is none


def counts_document(data: Observations) -> Document:
    """The times, the counts and any groups, or the pairs. It is to be written as CSV."""
    if data.paired:
        halves = {
            f"{name} {when}": column[first::2]
            for name, column in data.counts.items()
            for first, when in enumerate(("before", "after"))
        }
        return Document((), Columns(tuple(halves), [tuple(halves.values())]))
    names, columns = ("t", *data.counts), (data.times, *data.counts.values())
    if data.groups:
        return Document((), Columns((*names, "group"), [(*columns, data.groups)]))
    return Document((), Columns(names, [columns]))


def ranking_document(ranking: Ranking) -> Document:
    """The headline, a table of the scores, and a table of each fit's estimates."""
    labels = [fit_label(fit) for fit in ranking.fits]
    tables = [_table({"Fit": labels} | scores(ranking)), *map(_estimates_table, ranking.fits)]
    outcome = Section([Paragraph(headline(ranking), wrap=False)])
    return Document([outcome, *(Section([table]) for table in tables)])


def headline(ranking: Ranking) -> str:
    """One sentence on the outcome: how a lone fit was made, or how the best two compare."""
    best, *others = ranking.fits
    if not others:
        ahead = ", each predicted from the one before" if best.one_step else ""
        if best.paired:
            ahead = ", each predicted from the first of its pair"
        return f"{fit_label(best)}: {fit_method(best.loss.id, best.counts)}{ahead}."
    if any(fit.chaotic for fit in ranking.fits):
        return "A fitted orbit is chaotic, so these fits cannot be ranked. Fit one step ahead."
    first, second = (
        "the ODE" if fit.scheme.is_flow else f"the {fit_title(fit.scheme)} map"
        for fit in (best, others[0])
    )
    gap = _aicc_gap(others[0], best)
    if gap is None:
        merit = "greatest likelihood" if best.loss.is_discrete else "smallest rss"
        return f"There are too few counts for AICc; {first} has the {merit}."
    if gap < _AS_WELL_SUPPORTED:
        return f"The counts do not decide between {first} and {second} (ΔAICc = {gap:.1f})."
    return f"The counts favour {first} over {second} (ΔAICc = {gap:.1f})."


def scores(ranking: Ranking) -> dict[str, list[str]]:
    """A cell for each fit, by the name of the score. A lone fit has no ΔAICc."""
    fits, best = ranking.fits, ranking.fits[0]
    if best.loss.is_discrete:
        cells = {"ln L": [f"{fit.log_likelihood:.6g}" for fit in fits]}
    else:
        cells = {"rss": [f"{fit.rss:.6g}" for fit in fits]}
    cells["AICc"] = [_aicc_text(fit.aicc) for fit in fits]
    if len(fits) > 1:
        cells["ΔAICc"] = [_aicc_text(_aicc_gap(fit, best)) for fit in fits]
    return cells


def brief_estimates(fit: Fit) -> dict[str, str]:
    """One cell for each estimate: with its interval, or else its error, or else why it has none."""
    brief = {}
    for name, cells in _estimate_cells(fit, _BRIEF_DIGITS).items():
        if name in fit.profiles:
            interval = interval_text(fit.profiles[name], _BRIEF_INTERVAL_DIGITS)
            brief[name] = f"{cells.value} ({interval})"
        elif name in fit.standard_errors:
            brief[name] = f"{cells.value} ± {cells.error}"
        else:
            brief[name] = f"{cells.value} ({cells.error})"
    return brief


def interval_text(profile: Profile | None, digits: int) -> str:
    """An interval as in "0.5 to 0.7", "0.5 to open" or "open"; empty if there is no profile."""
    if profile is None:
        return ""
    ends = profile.low, profile.high
    if ends == (None, None):
        return "open"
    return " to ".join("open" if end is None else f"{end:.{digits}g}" for end in ends)


def _aicc_gap(fit: Fit, best: Fit) -> float | None:
    """ΔAICc, or None if either fit has no AICc or is chaotic."""
    if fit.chaotic or best.chaotic or fit.aicc is None or best.aicc is None:
        return None
    return fit.aicc - best.aicc


def _aicc_text(value: float | None) -> str:
    return _UNKNOWN if value is None else f"{value:.2f}"


def _estimates_table(fit: Fit) -> Table:
    cells = _estimate_cells(fit, _DIGITS)
    columns = {
        fit_label(fit): [f"{name}({fit.t0:g})" if name in fit.initial else name for name in cells],
        "estimate": [row.value for row in cells.values()],
        "standard error": [row.error for row in cells.values()],
    }
    if fit.profiles:
        intervals = [interval_text(fit.profiles.get(name), _DIGITS) for name in cells]
        columns["95 % profile interval"] = intervals
    return _table(columns)


def _estimate_cells(fit: Fit, digits: int) -> dict[str, _EstimateCells]:
    """The cells of each parameter and start, and of any dispersion."""
    by_formula = {start_name(x, label) for x in fit.following for label in fit.groups or [""]}
    cells = {}
    for name, value in as_estimates(fit).values.items():
        if name in fit.standard_errors:
            error = _error_text(fit.standard_errors[name])
        else:
            error = "by formula" if name in by_formula else "fixed"
        cells[name] = _EstimateCells(f"{value:.{digits}g}", error)
    if fit.loss.dispersion:
        cells[DISPERSION] = _EstimateCells(f"{fit.loss.dispersion:.{digits}g}", _UNKNOWN)
    return cells


def _error_text(error: float | None) -> str:
    """A standard error to two digits, without turning 120 into 1.2e+02."""
    return _UNKNOWN if error is None else f"{float(f'{error:.2g}'):g}"


def _table(columns: dict[str, list[str]]) -> Table:
    """A table from its columns by heading: names flush left, and then numbers flush right."""
    layout = [Column(), *[Column("right")] * (len(columns) - 1)]
    return Table([list(columns)], list(zip(*columns.values(), strict=True)), columns=layout)
