from enum import Enum

import pytest

from leslie_gui.core.errors import NotApplicable
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.traits import Domain, Trait
from tests.sessions import built_in


class Unheard(Enum):
    DELAYED = "has a delay"


@pytest.mark.parametrize(
    ("model", "traits"),
    [
        ("logistic", (Trait.ODE,)),
        ("ricker-map", (Trait.MAP,)),
        ("seasonal-logistic", (Trait.ODE, Trait.FORCED)),
    ],
)
def test_a_model_declares_what_it_is(model, traits):
    assert built_in(model).model.traits == traits


def test_a_refusal_names_the_model_and_the_trait():
    domain, model = Domain("Averaging", {Trait.ODE}), built_in("seasonal-logistic").model
    domain.require(built_in("logistic").model)
    with pytest.raises(NotApplicable) as refusal:
        domain.require(model)
    assert str(refusal.value) == f"Averaging does not apply, since {model.name} depends on time."


@pytest.mark.parametrize(
    "command",
    [
        "run {}",
        "run {} --scheme exact",
        "sweep {} --vary r=1:2:2",
        "sweep {} --vary r=1:2:2 --measure lyapunov",
        "sweep {} --vary r=1:2:2 --measure deviation",
        "analyze {}",
        "analyze {} --local",
        "compare {}",
        "bifurcations {} --vary r=1:2",
        "derive {} --conditions",
        "fit {} counts.csv",
        "fit {} counts.csv --scheme exact",
    ],
)
def test_no_command_ignores_a_trait_that_it_does_not_know(command, leslie, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A model that no other test has, so that no result is remembered. It has a closed form.
    (tmp_path / "late.toml").write_text(
        '[equations]\nN = "-r*N"\n[parameters]\nr = 0.731\n[solution]\nN = "N*exp(-r*t)"\n', "utf-8"
    )
    (tmp_path / "counts.csv").write_text("t,N\n0,8\n1,4\n2,2.1\n3,1\n4,0.5\n", "utf-8")
    monkeypatch.setattr(Model, "traits", property(lambda _: (Trait.ODE, Unheard.DELAYED)))
    outcome = leslie(command.format("late.toml"))
    assert "does not apply, since late has a delay" in outcome.out + outcome.err
