import math

import numpy as np
import pytest

from leslie_gui.core.session.observations import FitSettings, Observations
from leslie_gui.core.task import Task
from leslie_gui.files.sources import open_source
from leslie_gui.report.writers.csv import csv_chunks
from leslie_gui.scenes.fitting.residuals import RESIDUALS
from leslie_gui.scenes.scene import Points
from tests.notes import sentences


def scene_of(session):
    return RESIDUALS.finished(RESIDUALS.request(session), Task())


def doubling(counts, **changes):
    session = open_source("exponential").session.with_values({"r": 1.0})
    data = Observations("d", (0.0, 1.0, 1.5, 2.0), {"N": counts})
    return session.replace(starts=((1.0,),), scheme_ids=("euler",), h=1.0, data=data, **changes)


def points(scene):
    return {p.label: p.y.tolist() for p in scene.plots[0].layers if isinstance(p, Points)}


def test_residuals_are_counts_less_each_model():
    scene = scene_of(doubling((1.0, 3.0, 3.0, None)))
    assert points(scene)["Euler"] == [0, 1, 0]
    assert points(scene)["ODE"] == pytest.approx([0, 3 - math.e, 3 - math.exp(1.5)])
    assert "1 of 3 times fall between steps" in sentences(scene.notes)[0]
    lines = "".join(csv_chunks(scene.table, Task())).splitlines()
    assert (lines[0], lines[-2]) == (
        "layer,variable,t,count,model,residual",
        "Euler,N,1.0,3.0,2.0,1.0",
    )


def test_a_zero_count_has_no_log_residual():
    scene = scene_of(doubling((1.0, 0.0, None, 8.0), fit=FitSettings(loss="log")))
    assert points(scene)["Euler"] == pytest.approx([0, np.log(2)])
    assert "1 for ODE, 1 for Euler" in sentences(scene.notes)[0]


def test_a_sentence_stands_in_for_an_empty_plot():
    assert "Import counts" in sentences(scene_of(open_source("logistic").session).notes)[0]
    assert "before the start" in sentences(scene_of(doubling((1.0,) * 4, t0=5.0)).notes)[0]
