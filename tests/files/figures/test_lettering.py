import pytest

from leslie_gui.core.session.figure_style import FigureStyle
from leslie_gui.files.figures.lettering import Lettering


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("H(n + 1)", "$H$($n$ + 1)"),
        ("dP/dt", r"$\mathrm{d}P$/$\mathrm{d}t$"),
        ("Death rate delta", r"Death rate ${\delta}$"),
        ("(b) when b is large", "(b) when $b$ is large"),
        ("H.csv, it doesn't", "H.csv, it doesn't"),
    ],
)
def test_the_models_names_are_set_as_mathematics(session, text, expected):
    assert Lettering(session, [text])(text)["text"] == expected


@pytest.mark.parametrize("text", ["from $5 to $6", r"H \frac{", "H in 個体"])
def test_what_mathtext_would_misread_stays_plain(session, text):
    assert Lettering(session, [text])(text) == {"text": text, "parse_math": False}


def test_a_style_rewords_labels(session):
    styled = session.replace(figure=FigureStyle(labels={"H": "Hares,\nH"}))
    assert Lettering(styled, ["H"])("H")["text"] == "Hares, $H$"
