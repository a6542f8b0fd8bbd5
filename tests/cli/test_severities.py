import pytest

from leslie_gui.core.dynamics.running import run_orbits
from leslie_gui.core.errors import InputError, SchemeError
from leslie_gui.core.notes import NoteKind, Place, Severity
from leslie_gui.core.task import Task
from tests.sessions import built_in


def test_an_ode_that_blows_up_is_a_warning(leslie, tmp_path):
    command = "figure reversed-logistic --scheme exact --init N=5 --view series --out"
    assert "leslie: warning: The ODE blows up" in leslie(command, tmp_path / "a.csv").err


@pytest.mark.parametrize("name", ["settlers", "rounding", "N"])
def test_a_users_name_does_not_change_a_severity(name, leslie, tmp_path):
    model = tmp_path / "pond.toml"
    model.write_text(f'[equations]\n{name} = "{name}*(1 - {name})"\n', "utf-8")
    said = leslie("figure", model, "--view", "phase", "--out", tmp_path / "a.csv").err
    assert f"leslie: note: A scheme's curve is ({name}′" in said and "warning" not in said


def test_a_warning_on_an_orbit_has_its_kind_and_place():
    run = built_in("logistic", "euler", h=8)  # 0.1, 0.86, 4.78, −48
    [orbit] = run_orbits(run.model, run.scheme, run.values, run.starts[:1], 3, Task())
    [warning] = orbit.warnings
    assert (warning.kind, warning.severity) == (NoteKind.NEGATIVE, Severity.WARNING)
    assert warning.place == Place(scheme="euler", step=3, name="N")


def test_an_error_keeps_its_kind_and_place_as_a_note():
    mistake, refusal = InputError("No.", Place(line=4)), SchemeError("Not here.", "seno")
    assert mistake.severity == refusal.severity == Severity.ERROR
    assert (mistake.as_note().severity, mistake.as_note().place.line) == (Severity.WARNING, 4)
    assert refusal.as_note().kind == NoteKind.NOT_APPLICABLE
