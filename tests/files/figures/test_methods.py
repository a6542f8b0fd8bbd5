from leslie_gui.files.figures.methods import methods
from leslie_gui.scenes.registry import VIEWS


def test_only_the_settings_that_shape_a_figure_are_stated(session):
    session = VIEWS["bifurcation"].with_option(session, "transient", 1234)
    text = methods(session, ["phase", "cobweb", "bifurcation"])
    assert "= 1234" in text
    assert "basins" not in text
    assert "cobweb" not in text
    assert "basins" in methods(VIEWS["phase"].with_option(session, "basins", "ode"), ["phase"])


def test_typed_values_are_kept_whole_and_others_rounded(session):
    text = methods(session.with_values({"r": 3.5699456, "b": 1 / 3}), [])
    assert "r = 3.5699456, b = 0.3333," in text
