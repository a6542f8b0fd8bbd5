import json
import re

import msgspec
import numpy as np
import pytest

from leslie_gui.analysis.fitting.fit import competing_schemes, rank_fits
from leslie_gui.core.session.estimates import standing
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.task import Task
from leslie_gui.files.figures.methods import methods
from leslie_gui.files.session_file import save_session
from leslie_gui.files.sources import open_source
from leslie_gui.report.fitting.stored import with_fit
from leslie_gui.scenes.edges import OFF_SCALE
from tests.notes import sentences
from tests.sessions import built_in, labelled, scene_of

TIMES = np.arange(8.0)
COUNTS = 3 * 2**TIMES * (1 + 1e-3 * (-1) ** TIMES)


@pytest.fixture(scope="module")
def compared():
    """Doubling counts, which the ODE fits with r = ln 2 and Euler's map with r = 1."""
    data = Observations("d", tuple(TIMES.tolist()), {"N": tuple(COUNTS.tolist())})
    session = built_in("exponential", "euler").replace(data=data)
    fits = rank_fits(session, competing_schemes(session), Task()).fits
    return {fit.scheme.id: with_fit(session, fit, fits) for fit in fits}


@pytest.mark.parametrize("applied", ["exact", "euler"])
def test_each_fit_meets_the_counts_whichever_is_applied(compared, applied):
    scene = scene_of("series", compared[applied])
    [curve], [dots] = labelled(scene, "ODE"), labelled(scene, "Euler")
    assert np.interp(TIMES, curve.x, curve.y) == pytest.approx(COUNTS, rel=0.02)
    assert dots.y == pytest.approx(COUNTS, rel=0.02)
    assert "Each fit is drawn at its own estimates" in sentences(scene.notes)[0]
    for label in "ODE", "Euler":
        [residuals] = labelled(scene_of("residuals", compared[applied]), label)
        assert np.abs(residuals.y).max() < 1
    [ode] = labelled(scene_of("phase", compared[applied]), "ODE")
    assert ode.y == pytest.approx(np.log(2) * ode.x, rel=0.01)


def test_the_deviation_still_compares_like_with_like(compared):
    [apart] = labelled(scene_of("deviation", compared["euler"]), "Euler")
    assert apart.y[-1] == pytest.approx(3 * (np.exp(7) - 2**7), rel=0.03)


def test_estimates_lapse_with_any_change_to_what_was_fitted(compared):
    session = compared["euler"]
    other = msgspec.structs.replace(session.data, counts={"N": (1.0,) * 8})
    edited = msgspec.structs.replace(session.definition, equations={"N": "2*r*N"})
    assert len(standing(session.replace(steps=50).with_start(1, {"N": 1}))) == 2
    for changed in (
        session.with_values({"r": 0.5}),
        session.with_start(0, {"N": 1}),
        session.replace(h=0.5),
        session.replace(data=other),
        session.replace(data=None),
        session.replace(definition=edited),
    ):
        assert not standing(changed)
        assert "fitted" not in methods(changed, [])


def test_estimates_are_saved_whatever_the_order_of_keys(compared, tmp_path):
    path = tmp_path / "fit.leslie"
    save_session(path, compared["euler"])
    path.write_text(json.dumps(json.loads(path.read_text("utf-8")), sort_keys=True))
    assert [fit.scheme for fit in standing(open_source(str(path)).session)] == ["euler", "exact"]


def test_no_residual_is_cut_off_however_bad_one_model_is(compared):
    scene = scene_of("residuals", compared["euler"].with_values({"r": 1.0}))
    assert scene.plots[0].y.range[0] < COUNTS[-1] - 2.9 * np.exp(7)
    assert not labelled(scene, OFF_SCALE)


def test_the_methods_give_the_fit_as_a_paper_would(compared):
    text = methods(compared["exact"], [])
    assert "by least squares on 8 counts" in text
    assert re.search(r"For the ODE, r = 0\.69\d{2,3} ± 0\.00\d{2,3} and N\(0\) = 3\.0\d+ ± ", text)
    assert re.search(r"For the Euler map, r = (0\.99|1\.00)\d+ ± .*AICc", text)
    assert not re.search(r"\d{8}", text)
