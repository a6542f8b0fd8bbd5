from dataclasses import replace

import numpy as np
import pytest

from leslie_gui.analysis.verdict import ranking
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.schemes import find_scheme
from leslie_gui.core.task import Task
from leslie_gui.files.figures.inks import Inks
from leslie_gui.report.verdict.ranking import ranking_document, ranking_json
from leslie_gui.report.writers.text import write_text
from leslie_gui.scenes.palette import rgb
from leslie_gui.scenes.registry import VIEWS
from leslie_gui.scenes.scene import Axis, Text
from leslie_gui.scenes.ticks import ticks
from tests.notes import sentences
from tests.scenes.pictures import images
from tests.sessions import built_in, labelled, scene_of, typed

BOARD = VIEWS["scoreboard"]


def band(scene, name):
    """The row's stretches by grade, and its words."""
    row = scene.plots[0].y.names.index(name)
    own = [image for image in images(scene) if image.y[0] < row < image.y[1]]
    texts = [k for k in scene.plots[0].layers if isinstance(k, Text) and k.y == row]
    grades = {i.colouring.categories[int(i.cells[0, 0])].label: i.x for i in own}
    return grades, [text.text for text in texts]


def test_the_bands_of_the_logistic_equation():
    scene = scene_of("scoreboard", built_in("logistic", h=0.7))
    low, high = scene.plots[0].x.range
    assert scene.plots[0].y.names[-1] == "Seno"
    assert band(scene, "Leslie") == ({"accurate": (low, high)}, [])
    grades, words = band(scene, "Euler")
    assert grades["qualitatively right"] == pytest.approx((0.231, 2), rel=0.01)
    assert (grades["wrong"], words) == (pytest.approx((2, high)), ["period doubling"])
    assert list(labelled(scene, "h = 0.7")[0].x) == [0.7, 0.7]
    assert [row[0] for row in scene.table.blocks][:2] == ["seno", "leslie"]


def test_a_failure_that_only_the_grid_finds_has_its_words(monkeypatch):
    monkeypatch.setattr(ranking, "contenders", lambda session: session.formulas[:4])
    assert band(scene_of("scoreboard", built_in("sir")), "Euler")[1] == ["S < 0"]


def test_it_fills_in_scheme_by_scheme():
    scenes = BOARD.build(BOARD.request(built_in("logistic")), Task())
    counts = [len({image.y for image in images(scene)}) for scene in scenes]
    assert counts == list(range(1, 13))


def test_undecided_steps_and_a_scheme_that_does_not_apply_are_shown(monkeypatch):
    assess = ranking.assess

    def troubled(session, scheme, task):
        if scheme is find_scheme("seno"):
            raise SchemeError("Seno cannot do this.", "rk4")
        found = assess(session, scheme, task)
        spans = ((1.0, 5.0), (20.0, 30.0)) * (scheme is find_scheme("euler"))
        return replace(found, scan=replace(found.scan, undecided=spans))

    monkeypatch.setattr(ranking, "assess", troubled)
    scene = scene_of("scoreboard", built_in("logistic"))
    assert scene.plots[0].y.names[0] == "Seno"
    assert band(scene, "Seno") == ({}, ["does not apply"])
    assert "Seno cannot do this." in sentences(scene.notes)
    # From h = 2 Euler is wrong whatever its fate.
    [line] = labelled(scene, "fate undecided")
    assert line.x[0] < 1 < line.x[1] == pytest.approx(2)
    standings = ranking.rank(built_in("logistic"), Task())
    assert list(ranking_json(standings)["schemes"][-1].values()) == ["seno", False, *[None] * 6]
    assert "Euler: the fate is undecided at steps of 1 to 2." in write_text(
        ranking_document(standings)
    )


@pytest.mark.parametrize("view", ["scoreboard", "convergence"])
def test_a_map_says_why_there_is_nothing(view):
    scene = scene_of(view, built_in("logistic-map"))
    assert not scene.plots
    assert "is a map" in sentences(scene.notes)[0]


@pytest.mark.parametrize(
    ("view", "slope", "words"),
    [("scoreboard", "log(-x)", "undefined"), ("convergence", "x^2", "does not stay finite")],
)
def test_without_an_orbit_of_the_ode_nothing_is_called_accurate(view, slope, words):
    scene = scene_of(view, typed({"x": slope}, "euler", initial={"x": 1.0}))
    assert not scene.plots
    assert words in sentences(scene.notes)[0]


def test_the_grades_differ_in_lightness_in_both_themes_and_in_greyscale():
    session = built_in("logistic")
    scene = scene_of("scoreboard", session)
    shading = images(scene)[0].colouring
    inks = Inks(session.figure.replace(greyscale=True), scene)
    looks = [[rgb(c.colour, dark) for c in shading.categories] for dark in (False, True)]
    looks.append([rgb(inks.area(shading, c)[0]) for c in shading.categories])
    for colours in looks:
        assert abs(np.diff(np.dot(colours, [0.3, 0.59, 0.11]))).min() > 45


def test_names_stand_at_their_rows_on_paper():
    found = ticks(Axis("", (0.5, 2.5), names=("a", "b", "c")), 10, upright=True)
    assert (found.places, found.labels) == ([0.25, 0.75], ["b", "c"])
