import numpy as np

from tests.notes import sentences
from tests.scenes.pictures import category_at, images, plane
from tests.sessions import built_in, scene_of, typed


def test_basins_of_two_rivals():
    [image] = images(plane(built_in("competition", r2=1, b12=2, b21=2), basins="ode"))
    assert category_at(image, 1, 0.9) == "To (1, 0)"
    assert category_at(image, 0.2, 0.3) == "To (0, 1)"


def test_the_starts_whose_fate_a_scheme_changes():
    competing_schemes = {"r2": 1, "b12": 2, "b21": 2}
    for h in 0.5, 0.002:
        faithful = plane(
            built_in("competition", "leslie", h=h, **competing_schemes), basins="difference"
        )
        assert "Leslie changes the fate of none of these starts." in sentences(faithful.notes)
    [image] = images(
        plane(built_in("competition", "euler", **competing_schemes), basins="difference")
    )
    centres = (np.arange(len(image.cells)) + 0.5) / len(image.cells)
    state = start = np.array(np.meshgrid(1.5 * centres, 1.4 * centres))
    with np.errstate(all="ignore"):
        for _ in range(500):
            state = state + 0.5 * state * (1 - state - 2 * state[::-1])
    # Under the ODE the more numerous wins.
    differs = ~np.isclose(state, start > start[::-1]).all(axis=0)
    [value] = (c.value for c in image.colouring.categories if c.label == "Euler differs")
    np.testing.assert_array_equal(image.cells == value, differs)


def test_basins_of_one_species():
    session = typed({"x": "x*(x - 0.5)*(1 - x)"}, h=1)
    [image] = images(plane(session, basins="scheme"))
    assert [category_at(image, x, 0) for x in (0.47, 0.53)] == ["To 0", "To 1"]


def test_two_nested_cycles_are_two_attractors():
    pull = "(x^2 + y^2 - 1)*(4 - x^2 - y^2)*(x^2 + y^2 - 9)/(1 + (x^2 + y^2)^3)/10"
    session = typed({"x": f"y + x*{pull}", "y": f"y*{pull} - x"}, signed=True)
    [image] = images(scene_of("phase", session, ((-4, 4), (-4, 4)), (60, 60), basins="ode"))
    assert len(image.colouring.categories) == 2
    assert category_at(image, 1.5, 0.3) == "Oscillates, x −1 to 1"
    assert category_at(image, 2.5, 0.3) == "Oscillates, x −3 to 3"


def test_closed_orbits_have_no_basins():
    scene = plane(built_in("lotka-volterra"), basins="ode")
    assert not images(scene) and any(
        "no orbit here reaches an attractor" in note for note in sentences(scene.notes)
    )
