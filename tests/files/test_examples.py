import numpy as np
import pytest

from leslie_gui.analysis.equilibria.search import find_spurious
from leslie_gui.analysis.orbits.comparison import scheme_orbits
from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.task import Task
from leslie_gui.files.examples import example_paths, load_example
from leslie_gui.report.stability.sentences import changes
from leslie_gui.scenes.registry import VIEWS
from tests.sampling import sampled
from tests.sessions import labelled, scene_of


def orbits(example):
    session = load_example(example)
    return scheme_orbits(session, session.scheme, Task())


@pytest.mark.parametrize("example", example_paths())
def test_an_example_is_whole(example):
    session = load_example(example)
    assert session.title
    assert 0 < len(session.explanation) < 400
    listed = session.definition.equations in [model.equations for model in catalogue().values()]
    assert listed == (example != "reported-cases")  # that one adds a running total
    for view, state in session.views.items():
        assert state.options.items() <= VIEWS[view].request(session).options.items()


@pytest.mark.parametrize("example", sampled(example_paths(), 3))
def test_an_examples_views_compute(example):
    session = load_example(example)
    session = session.replace(steps=min(session.steps, 200))
    for view in {*session.showing, *session.figure.views} & VIEWS.keys():
        quick = {"transient": 20, "keep": 20, "branches": False} if view == "bifurcation" else {}
        assert scene_of(view, session, size=(40, 30), **quick).plots


def test_the_command_lists_each_id_first(leslie):
    lines = leslie("examples").out.splitlines()
    assert [line.split()[0] for line in lines] == list(example_paths())
    assert not example_paths().keys() & catalogue().keys()


@pytest.mark.parametrize(
    ("example", "ode", "scheme"),
    [
        ("seno-2007-1b", "neutral centre", "neutral centre"),
        ("seno-2007-6d", "neutral centre", "neutral centre"),
        ("seno-2007-6e", "neutral centre", "unstable saddle"),
        ("seno-2007-7a", "stable focus", "stable focus"),
        ("seno-2007-7b", "stable focus", "stable focus"),
        ("seno-2007-7c", "stable node", "stable node"),
        ("seno-2007-7d", "stable node", "stable focus"),
        ("kapur-3-2", "stable focus", "stable focus"),
        ("kapur-3-3", "stable focus", "unstable focus"),
        ("kapur-3-4", "unstable saddle", "unstable saddle"),
        ("kapur-3-5", "stable focus", "unstable saddle"),
        ("textbook-6-2", "stable node", "neutral degenerate"),
    ],
)
def test_the_verdict_is_the_one_described(example, ode, scheme):
    session = load_example(example)
    first = judge(session, Task()).judgements[session.scheme][0]
    found = [f"{k.stability} {k.kind}" for k in (first.equilibrium.linearisation, first.map)]
    assert found == [ode, scheme]


@pytest.mark.parametrize(
    ("outcome", "survivors"),
    [
        ("coexistence", {(True, True)}),
        ("first-wins", {(True, False)}),
        ("second-wins", {(False, True)}),
        ("start-decides", {(True, False), (False, True)}),
    ],
)
def test_the_four_outcomes_of_competition(outcome, survivors):
    assert {tuple(o.states[-1] > 0.1) for o in orbits(f"competition-{outcome}")} == survivors


def test_the_textbooks_three_steps():
    runs, zigzags, follows = (orbits(f"textbook-6-{figure}")[0] for figure in (1, 2, 3))
    assert runs.negative_at
    assert (np.diff(np.sign(zigzags.states[-10:, 0] - 1)) != 0).all()
    assert (np.diff(follows.states[:, 0]) >= 0).all()


def test_the_reversed_logistic_turns_negative_at_the_first_step_past_its_pole():
    above, below = orbits("seno-2003-blow-up")
    assert (above.negative_at, below.negative_at) == (np.ceil(np.log(11) / 0.25), None)


def test_the_spurious_example_its_verdict_and_its_diagram_agree():
    session = load_example("further-spurious")
    verdict = judge(session, Task())
    assert "Both are stable" in session.explanation
    found = find_spurious(session.model, session.scheme, session.values, Task())
    assert [point.linearisation.stability for point in found] == ["stable"] * 2
    [(window, words)] = changes(verdict.judgements[session.scheme][0])
    assert (window.start, words) == (pytest.approx(2.785293563), "unstable (branch point)")
    assert labelled(scene_of("bifurcation", session), "RK4 branch point at 2.785")


def test_no_example_opens_on_a_regime_map_of_one_colour():
    for example in "kapur-3-4", "kapur-3-5":
        session = load_example(example)
        if "regime" in session.showing:
            [image] = scene_of("regime", session, size=(40, 30)).plots[0].layers
            assert len(image.colouring.categories) > 1
