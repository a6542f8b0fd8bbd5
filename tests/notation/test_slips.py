import pytest

import leslie_gui
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import definition_to_toml
from leslie_gui.notation.reading import read_notation
from leslie_gui.notation.slips import stored_slips, typed_slips

PLAINEST = [
    ("N(t+1) = Nt*exp(r*(1 - Nt/K))", "Nt", "For the variable, write N."),
    ("x(n+1) = r*xn*(1 - xn)", "xn", "write x."),
    ("x(n+1) = r*x_t*(1 - x)", "x_t", "write x."),
    ("x -> r*xₙ", "xₙ", "write x."),
    ("dx/dt = -x_t", "x_t", "write x."),
    ("x -> x*E^(r*(1 - x))", "E", "write exp(…)"),
    ("x -> x*pow(e, -x)", "e", "write exp(…)"),
    ("x -> x*exp^(-x)", "exp", "write exp(…)"),
    ("x' = sin(2*Pi*t) - x", "Pi", "write pi"),
    ("x' = sin(2*PI*t) - x", "PI", "write pi"),
    ("N' = N*(1 - N/K)\nk = 10", "k", "No equation uses k, and K"),
    ("N' = -α*N\nalpha = 2", "alpha", "and α"),
    ("N' = -K_1*N\nK1 = 2", "K1", "and K_1"),
    ("N' = -gama*N\ngamma = 2", "gamma", "and gama"),
    ("N' = -с*N\nc = 2", "c", "spell them alike"),  # the first is Cyrillic
    ("dS = -b*S*R\ndR/dt = b*S*R", "dS", "write dS/dt ="),
    ("Sdot = -b*S*R\nR' = b*S*R", "Sdot", "write dS/dt ="),
    ("dSdt = -b*S*R\nR' = b*S*R", "dSdt", "write dS/dt ="),
    ("y_next = x*y\nx -> x*y", "y_next", "write y(n+1) ="),
]
OTHERS = [
    ("dS = -b*S*R\ndR/dt = -dS", "dS", "write dS/dt ="),
    ("dS/dt = -S\ndR = S", "dR", "dR/dt"),
    ("N' = r*N*(1 - n/K)", "n", "write N."),
    ("H' = r*h - a*h^2", "h", "write H."),
    ("Prey' = Prey*(1 - Pray)", "Pray", "write Prey."),
    ("N' = N*(1 - N/K) - N/k\nK = 5", "k", "If it is K"),
    ("N' = -b*N\nbeta = 2", "beta", "these have no value: b"),
    ("N' = -N\nN0 = 2", "N0", "write N(0)"),
    ("N' = sin(time) - N", "time", "write t."),
    ("N' = sin(2*pi*T) - N", "T", "write t."),
    ("N' = r*N*dt", "dt", "needs no dt"),
    ("N' = -N*lnN", "lnN", "write ln(N)"),
    ("N' = N - N2", "N2", "write N^2"),
    ("N' = Nr\nr = 2\nM' = r", "Nr", "write N*r"),
    ("x_{n+1} = x_n + x_n-1", "x_n-1", "read as a sum"),
]


@pytest.mark.parametrize(("text", "marked", "remedy"), PLAINEST + OTHERS)
def test_a_slip_is_marked_and_given_a_remedy(text, marked, remedy):
    [doubt] = read_notation(text).doubts
    assert text[slice(*doubt.place.span)] == marked
    assert remedy in doubt.text
    assert leslie_gui.parse(text).notes == (doubt.text,)


@pytest.mark.parametrize(("text", "marked", "remedy"), PLAINEST)
def test_a_saved_slip_reaches_the_commands(leslie, tmp_path, text, marked, remedy):
    path = tmp_path / "model.toml"
    path.write_text(definition_to_toml(read_notation(text).definition), encoding="utf-8")
    assert remedy in leslie("run --steps 1", path).err


@pytest.mark.parametrize(
    "text",
    [
        "N(t+1) = N + Nt; Nt = 3",
        "S' = Pi - S; Pi = 20",
        "S' = -b*S*E^2; E' = b*S*E^2",
        "N' = r*N*(1 - N/K) - q*E*N - k*N",
        "R' = r*R*(1 - R/K) - a*R*C/(1 + a*h*R); C' = e*a*R*C - c*C",
        "S' = -beta*S*I; I' = beta*S*I - r*I; R' = r*I",
        "H' = H - a*H*P/(1 + a*h*H); P' = H*P - p*P",
        "S' = dS; dS = -S*theta - eta*beta1 + beta2",
        "N1' = r1*N1*(1 - N1/K1 - a12*N2); N2' = r2*N2*(1 - N2/K2 - a21*N1)",
        "N' = N*sin(2*pi*t/T)",
        "S' = D*(S0 - S)",
    ],
)
def test_a_deliberate_model_gets_no_note(text):
    reading = read_notation(text)
    assert (reading.doubts, stored_slips(reading.definition)) == ((), ())


@pytest.mark.parametrize("definition", catalogue().values(), ids=lambda d: d.name)
def test_the_catalogue_has_no_slips_even_without_its_values(definition):
    assert stored_slips(definition) == ()
    assert typed_slips(definition, definition.parameters) == {}
