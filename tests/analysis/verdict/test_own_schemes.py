"""What the verdict finds out about a typed scheme, and the denominator that it offers."""

import json

import pytest

from leslie_gui import load, parse
from leslie_gui.analysis.verdict import ranking
from leslie_gui.analysis.verdict.order import order_of
from leslie_gui.core.task import Task
from leslie_gui.report.verdict.phrases import slip_text
from tests.core.schemes.test_typed import MICKENS, PREY

SIS = "dS/dt = g*I - b*S*I\ndI/dt = b*S*I - g*I\nb = 3, g = 0.5\nS(0) = 0.9, I(0) = 0.1\n"
LOGISTIC = "dN/dt = N*(1 - N)\n"


def verdict(text, h=0.5, **how):
    return parse(text).replace(scheme="mine", h=h).analyze(**{"until": 10} | how)


def test_mickens_for_lotka_volterra_is_positive_and_has_a_centre_at_every_step():
    found = verdict(PREY + MICKENS)
    assert (found["order"], found["positivity"], found["slip"]) == (1, "proved", None)
    centre = found["equilibria"][0]
    assert (centre["map"]["kind"], centre["h_stability"], centre["kept"]) == ("centre", None, True)


@pytest.mark.parametrize(
    ("scheme", "order"),
    [
        ("(N' - N)/h = N - N*N'", 1),
        ("(N' - N)/h = (N*(1 - N) + N'*(1 - N'))/2", 2),
        (
            "N' = N + h*(a + 4*b + c)/6\nf(x) = x*(1 - x)\nwhere a = f(N)"
            "\nwhere b = f(N + h*a/2)\nwhere c = f(N - h*a + 2*h*b)",
            3,
        ),
        ("(N' - N)/phi = N - N*N'\nwhere phi = exp(h) - 1", None),
    ],
    ids=["first", "trapezoid", "Kutta", "exact"],
)
def test_the_order_is_measured(scheme, order):
    assert verdict(f"{LOGISTIC}scheme mine:\n{scheme}")["order"] == order


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("b*S'*I + g*I'", ["dI/dt", "has g*I where the ODE has −g*I"]),
        ("b*S'*I", ["dI/dt", "lacks the ODE's −g*I"]),
        ("S'*I - g*I'", ["dI/dt", "has S*I where the ODE has b*S*I"]),
        ("b*S'*I - g*I' - I'*I", ["dI/dt", "has an extra −I^2"]),
    ],
)
def test_a_slip_is_named_by_its_equation_and_term(second, words):
    found = verdict(f"{SIS}(S' - S)/h = g*I - b*S'*I\n(I' - I)/h = {second}")
    assert (found["order"], found["grade"], found["h_safe"]) == (0, "wrong", 0)
    assert all(part in found["summary"] for part in ["not consistent", *words])


HIV = """dT/dt = 1e4 - 0.01*T - k*V*T; dI/dt = k*V*T - I; dV/dt = 3000*I - 23*V
k = 2.4e-8, T(0) = 1e6, I(0) = 0, V(0) = 1e-3
(I' - I)/h = k*V*T' - I'; (V' - V)/h = 3000*I' - 23*V'
(T' - T)/h = 1e4 - 0.01*T'"""
SEI = """dS/dt = 400 - S*I/2e7 - mu*S; dE/dt = S*I/2e7 - E/5; dI/dt = E/5 - I/10 - mu*I
mu = 4e-5, S(0) = 1e7, E(0) = 0, I(0) = 10
(S' - S)/h = 400 - S'*I/2e7 - mu*S'; (E' - E)/h = S'*I/2e7 - E'/5
(I' - I)/h = E'/5 - I'/10"""


@pytest.mark.parametrize(("text", "term"), [(HIV, "k*V*T"), (SEI, "mu*I")], ids=["HIV", "SEI"])
def test_a_term_that_is_tiny_at_the_start_still_counts(text, term):
    slipped, whole = (parse(own)._session for own in (text, f"{text} - {term}'"))
    slip = order_of(slipped, slipped.scheme, Task()).slip
    assert f"lacks the ODE's −{term}" in slip_text(slipped.model, slip)
    assert order_of(whole, whole.scheme, Task()).value == 1


def test_a_total_is_kept_only_if_each_flow_is_counted_once():
    for recovery, kept in ("I'", True), ("I", False):
        found = verdict(f"{SIS}(S' - S)/h = g*{recovery} - b*S'*I\n(I' - I)/h = b*S'*I - g*I'")
        [total] = found["conserved"]
        assert (total["kept"], total["kept_by"]) == (kept, None if kept else "patankar")


def test_an_equilibrium_that_is_moved_is_not_judged_as_if_it_stayed():
    found = verdict(LOGISTIC + "(N' - N)/h = N*(1 - N) + h*N'/4")
    [point] = [p for p in found["equilibria"] if p["state"][0] == pytest.approx(1)]
    assert (point["kept"], point["consistent"], point["map"]["stability"]) == (False, False, None)
    assert [p["state"][0] for p in found["spurious"]] == pytest.approx([1.125])
    assert (found["order"], found["grade"]) == (1, "wrong")


@pytest.mark.parametrize(("key", "scheme"), [("logistic", "euler"), ("watt", "leslie")])
def test_the_denominator_offered_is_safe_at_every_step(key, scheme):
    model = load(key).replace(scheme=scheme, h=5)
    before = model.analyze()
    after = model.replace(denominator=before["safe_denominator"]).analyze()
    assert (before["grade"], after["grade"], after["h_safe"]) == ("wrong", "qualitative", None)
    assert (after["order"], after["safe_denominator"]) == (1, None)


def test_none_is_offered_where_time_enters():
    found = load("seasonal-logistic").replace(scheme="euler").analyze()
    assert found["h_safe"] and found["safe_denominator"] is None


def test_the_examples_do_what_they_say(leslie):
    def analyze(arguments):
        return json.loads(leslie(f"analyze {arguments} --json").out)

    assert analyze("nonstandard-sir")["positivity"] == "proved"
    assert analyze("nonstandard-sir --scheme euler")["orbits"][0]["negative"]
    for scheme, total in ("mickens", 1.18), ("patankar", 1):
        last = leslie(f"run nonstandard-total --scheme {scheme}").rows[-1]
        assert float(last["total"]) == pytest.approx(total, abs=0.005)
    for scheme, kind in ("nonstandard", "centre"), ("mickens", "focus"):
        found = analyze(f"nonstandard-lotka-volterra --scheme {scheme} --local")
        assert found["equilibria"][0]["map"]["kind"] == kind


def test_it_is_a_scheme_in_every_command(leslie, tmp_path, monkeypatch):
    everyone = ranking.contenders
    monkeypatch.setattr(
        ranking, "contenders", lambda s: [k for k in everyone(s) if k.id in ("own", "euler")]
    )
    monkeypatch.chdir(tmp_path)
    model = """[equations]\nN = "r*N*(1 - N)"\n[parameters]\nr = 1\n[schemes.own]
        equations = ["(N' - N)/h = r*N - r*N*N'"]\n[defaults]\nscheme = "own"\nh = 1\nsteps = 8"""
    (tmp_path / "m.toml").write_text(model)
    (tmp_path / "counts.csv").write_text(leslie("run m.toml --set r=0.6").out)
    fit = json.loads(leslie("fit m.toml counts.csv --free r --json").out)
    assert fit["parameters"]["r"] == pytest.approx(0.6, rel=1e-6)
    swept = leslie("sweep m.toml --vary h=1:3:2 --measure lyapunov").rows
    assert [float(row["lyapunov"]) for row in swept] == pytest.approx([-0.6931, -1.3863], abs=1e-3)
    ranked = json.loads(leslie("compare m.toml --json").out)["schemes"]
    [own] = [row for row in ranked if row["scheme"] == "own"]
    assert (own["order"], own["positivity"], own["h_safe"]) == (1, "proved", None)
    assert leslie("figure m.toml --all png --out out").status == 0
    assert "(N' - N)/h = r*N - r*N*N'" in (tmp_path / "out/methods.txt").read_text("utf-8")
