"""The sentences on counts and fits in the paragraph for a paper's methods."""

import math
from collections.abc import Iterator

from leslie_gui.analysis.fitting.posing import fit_step
from leslie_gui.core.errors import in_words
from leslie_gui.core.schemes import EXACT
from leslie_gui.core.session.estimates import standing
from leslie_gui.core.session.observations import Estimates, start_name
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.report.fitting.documents import interval_text
from leslie_gui.report.fitting.names import bound_text, fit_method

# A number with more significant digits than this was not typed, but came from a fit or a slider.
_TYPED_DIGITS = 10
# Such a number, and the end of an interval, is rounded to so many.
_DIGITS = 4
# A standard error of at most this share of its estimate is that of an all but perfect fit.
_NEGLIGIBLE_ERROR = 1e-6
# The estimate then has so many significant digits.
_MOST_DIGITS = 7
# An estimate rounded to so many decimal places (if negative, to tens…) is written out in full.
_WRITTEN_OUT = range(-4, 7)


def stated_number(value: float) -> str:
    """A number for the paragraph: in full if it could have been typed, and else rounded."""
    typed = float(f"{value:.{_TYPED_DIGITS}g}") == value
    return format_number(value if typed else float(f"{value:.{_DIGITS}g}"))


def fitting_sentences(run: Run) -> list[str]:
    """Sentences on the run's counts, and on any fits that stand: method, estimates and ranking."""
    sentences = []
    if (data := run.data) and data.paired:
        step = "one step" if run.model.is_map else f"one step of {stated_number(fit_step(run))}"
        pairs = f"{len(data.times) // 2} pairs of observations of {in_words(data.counts)}"
        sentences.append(f"The data, “{data.name}”, are {pairs}, before and after {step}.")
    elif data:
        observations = f"{len(data.times)} observations of {in_words(data.counts)}"
        sentences.append(f"The data, “{data.name}”, are {observations}.")
    if applied_first := standing(run):
        sentences += _on_fits(run, applied_first[0])
    return sentences


def _on_fits(run: Run, applied: Estimates) -> Iterator[str]:
    fits = run.fit.estimates
    best = fits[0]
    yield (
        f"We fitted {in_words(_what_was_fitted(run, fit) for fit in fits)} by "
        f"{fit_method(best.loss, best.counts)}, {_how_predicted(run, best)}. "
        "Estimates are given ± their standard errors."
    )
    if best.bounds:
        yield f"We required {in_words(_bounds(best))}."
    for fit in fits:
        estimates = in_words(_estimates(fit))
        yield f"For {_what_was_fitted(run, fit)}, {estimates} ({_scores(fit, best)})."
        yield from fit.warnings
    by_formula = [start_name(x, label) for x in best.following for label in best.groups or [""]]
    if held := [name for name in best.values if name not in (*best.errors, *by_formula)]:
        phrases = (f"the start of {name}" if name in best.initial else name for name in held)
        yield f"We held {in_words(phrases)} fixed."
    if not best.one_step:
        for name in best.following:
            yield f"The start of {name} followed its formula, {run.definition.initial.get(name)}."
    if len(fits) > 1:
        yield (
            "Orbits and residuals show each at its own estimates, and all else those of "
            f"{_what_was_fitted(run, applied)}."
        )


def _what_was_fitted(run: Run, fit: Estimates) -> str:
    if run.model.is_map:
        return "the map"
    return f"the {fit.title}" if fit.scheme == EXACT.id else f"the {fit.title} map"


def _bounds(fit: Estimates) -> Iterator[str]:
    """A phrase for each bound, such as "R ≤ 2.8" or "1 ≤ N(0) ≤ 5"."""
    for name, bound in fit.bounds.items():
        yield bound_text(f"{name}({stated_number(fit.t0)})" if name in fit.initial else name, bound)


def _how_predicted(run: Run, fit: Estimates) -> str:
    if run.data and run.data.paired:
        return "each predicted from the first state of its pair"
    if fit.one_step:
        return "each predicted from the state observed before it"
    each = " for each experiment" if fit.groups else ""
    return f"along one orbit{each} from the first observed time"


def _estimates(fit: Estimates) -> Iterator[str]:
    """A phrase for each unknown, such as "N(0) = 3.05 ± 0.12", with any profile interval."""
    for name, value in fit.values.items():
        if name not in fit.errors:
            continue
        label = f"{name}({stated_number(fit.t0)})" if name in fit.initial else name
        phrase = f"{label} = {_with_error(value, fit.errors[name])}"
        if name in fit.profiles:
            phrase += f" (95 % profile interval {interval_text(fit.profiles[name], _DIGITS)})"
        yield phrase


def _with_error(value: float, error: float | None) -> str:
    """An estimate ± its standard error, both to the place of the error's second digit."""
    if error is None:
        return f"{stated_number(value)} (standard error not determined)"
    if error <= _NEGLIGIBLE_ERROR * abs(value):
        return f"{format_number(float(f'{value:.{_MOST_DIGITS}g}'))} ± {error:.2g}"
    places = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    if places in _WRITTEN_OUT:
        return " ± ".join(f"{round(x, places):z.{max(places, 0)}f}" for x in (value, error))
    return " ± ".join(format_number(round(x, places)) for x in (value, error))


def _scores(fit: Estimates, best: Estimates) -> str:
    if fit.log_likelihood is None:
        scores = [f"residual sum of squares {stated_number(fit.rss)}"]
    else:
        scores = [f"log-likelihood {fit.log_likelihood:.2f}"]
        if fit.dispersion:
            scores.append(f"dispersion k = {stated_number(fit.dispersion)}")
    if fit.aicc is not None and best.aicc is not None:
        scores.append(f"AICc {fit.aicc:.1f}")
        if fit is not best:
            scores.append(f"ΔAICc {fit.aicc - best.aicc:.1f}")
    return ", ".join(scores)
