"""Schemes that users type, and denominators: what they compute."""

import math

import msgspec
import numpy as np
import pytest

from leslie_gui import InputError, Model, load, parse
from leslie_gui.core.schemes import SCHEMES
from leslie_gui.core.session.session import new_session
from leslie_gui.files.sources import open_file
from leslie_gui.files.user_models import save_model
from leslie_gui.notation.reading import read_notation
from leslie_gui.notation.templates import as_own
from leslie_gui.notation.writing import write_notation
from leslie_gui.report.derivation.python_source import as_python
from tests.sampling import sampled
from tests.sessions import built_in

FORMULAS = [key for key, scheme in SCHEMES.items() if not scheme.is_flow]
PREY = "dx/dt = x - x*y\ndy/dt = x*y - y\nx(0) = 2, y(0) = 0.5\n"
MICKENS = """(x' - x)/phi = 2*x - x' - x'*y
(y' - y)/phi = 2*x'*y - x'*y' - y'
where phi = 1 - exp(-h)
"""


def copied(key, scheme):
    """The model with a built-in scheme written out as its own, by way of the editor's text."""
    session = built_in(key)
    schemes = {"copy": as_own(session, SCHEMES[scheme])}
    text = write_notation(msgspec.structs.replace(session.definition, schemes=schemes))
    definition = read_notation(text, session.definition).definition
    return Model(new_session(definition), ()).replace(scheme="copy")


@pytest.mark.usefixtures("either_way")
def test_the_reference_value():
    end = parse(PREY + MICKENS).replace(scheme="mine", h=0.5).run(10).states[-1]
    assert end == pytest.approx([0.891696688, 2.390362351], rel=1e-9)


@pytest.mark.parametrize("scheme", FORMULAS)
@pytest.mark.parametrize("key", ["rosenzweig-macarthur", "seasonal-logistic", "sirs"])
def test_a_typed_copy_gives_the_same_orbit(key, scheme):
    if key == "sirs" and scheme in ("leslie", "ricker"):
        key = "allee"
    own, built = copied(key, scheme), load(key).replace(scheme=scheme)
    np.testing.assert_allclose(own.run(25).states, built.run(25).states, rtol=1e-9)


@pytest.mark.parametrize("scheme", sampled(FORMULAS, 3))
def test_a_typed_copy_gets_the_same_verdict(scheme):
    key = "sirs" if scheme.startswith("patankar") else "theta-logistic"
    own, built = copied(key, scheme).analyze(), load(key).replace(scheme=scheme).analyze()
    for name in "order", "grade", "limit", "positivity":
        assert own[name] == built[name], name
    assert own["h_safe"] == (built["h_safe"] and pytest.approx(built["h_safe"], rel=0.02))
    assert own["h_accurate"] == pytest.approx(built["h_accurate"], rel=0.02)
    assert [c["kept"] for c in own["conserved"]] == [c["kept"] for c in built["conserved"]]
    for mine, theirs in zip(own["equilibria"], built["equilibria"], strict=True):
        moduli = (np.sort(np.abs(point["map"]["eigenvalues"])) for point in (mine, theirs))
        np.testing.assert_allclose(*moduli, rtol=1e-8)


@pytest.mark.parametrize(
    "equations",
    [
        "(x' - x)/h = -x' + y'\n(y' - y)/h = -2*x' - y'",
        "(y' - y)/h + 2*x' + y' = 0\nx = (1 + h)*x' - h*y'",
        "x' = x + h*u\ny' = y - h*(2*x' + y')\nwhere u = y' - x'",
    ],
)
def test_linear_equations_are_solved_together_in_closed_form(equations, leslie, tmp_path):
    text = f"dx/dt = y - x\ndy/dt = -2*x - y\nsigned: yes\nscheme both:\n{equations}"
    expected = np.linalg.solve(np.eye(2) - 0.7 * np.array([[-1, 1], [-2, -1]]), [1, 2])
    assert parse(text).replace(scheme="both", h=0.7).discretise()([1, 2]) == pytest.approx(expected)
    save_model(tmp_path / "m.toml", new_session(read_notation(text).definition))
    derived = leslie("derive --scheme both", tmp_path / "m.toml").out
    assert "x' = " in derived and "Newton" not in derived


def test_an_equation_that_is_not_linear_goes_to_newton_and_its_script_runs():
    text = "dN/dt = -N^3\nN(0) = 2\n(N' - N)/h = -N'^2*N"
    session = new_session(read_notation(text).definition).replace(scheme_ids=("mine",), h=0.5)
    script = {"__name__": "derived"}
    exec(as_python(session, session.scheme), script)
    # N′² + N′ − 2 = 0.
    assert Model(session, ()).discretise()([2.0]) == pytest.approx([1])
    assert script["step"]([2.0], 0) == pytest.approx([1])


def test_a_denominator_replaces_h_but_not_the_clock():
    model = load("logistic").replace(scheme="euler", h=3, denominator="(1 - exp(-r*h))/r")
    plain = load("logistic").replace(scheme="euler", h=1 - math.exp(-3)).run(5)
    assert model.run(5).states == pytest.approx(plain.states)
    assert model.run(5).times.tolist() == [0, 3, 6, 9, 12, 15]
    assert model.replace(denominator="").denominator == ""


def test_a_denominator_that_overflows_gives_the_maps_limit():
    phi = "(exp(r*h) - 1)/r"
    own = parse(f"dN/dt = r*N*(1 - N)\n(N' - N)/phi = r*N - r*N*N'\nwhere phi = {phi}")
    for model in own.replace(scheme="mine"), own.replace(scheme="mickens", denominator=phi):
        assert model.replace(h=5000).discretise()([0.3]) == pytest.approx([1])


@pytest.mark.parametrize(
    ("phi", "message"),
    [
        ("2*h", r"about 2\*h"),
        ("exp(h)", "must be 0 at h = 0"),
        ("h*(1 + h*N)", "but not N"),
        ("1 - exp(-q*h)", "'q' has no value"),
        ("1 - exp(-h", "at character"),
    ],
)
def test_a_bad_denominator_is_refused(phi, message):
    with pytest.raises(InputError, match=message):
        load("logistic").replace(scheme="euler", denominator=phi)


def test_a_saved_model_keeps_its_denominator_until_an_edit_breaks_it(tmp_path):
    session = built_in("logistic", "euler").with_denominator("euler", "(1 - exp(-r*h))/r")
    save_model(tmp_path / "m.toml", session)
    opened = open_file(tmp_path / "m.toml").session
    assert opened.denominators == session.denominators
    edited = read_notation("N' = N*(1 - N)", opened.definition).definition
    assert opened.with_definition(edited).denominators == {}
