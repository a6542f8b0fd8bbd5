"""A model's terms, splits and transfers, against flows worked out by hand."""

import numpy as np
import pytest

from leslie_gui.core.errors import InputError
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.models.model import compile_model
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.models.splitting import split, terms_by_variable
from leslie_gui.core.models.transfers import OUTSIDE, transfers
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.stable_forms import stable_forms
from tests.sessions import typed

SIR = {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I", "R": "gamma*I - mu*R"}


def model_of(equations, **parameters):
    return compile_model(Definition(equations=equations, parameters=parameters))


def value(expr, model, values):
    return evaluate(stable_forms([expr], model.variables), values)[0]


def rates(equations, state, **parameters):
    """Each transfer's rate at this state, by its source and target."""
    model = model_of(equations, **parameters)
    return {
        (flow.source, flow.target): value(flow.rate, model, parameters | state)
        for flow in transfers(model, parameters)
    }


def test_sir_with_births_and_deaths():
    assert rates(SIR, {"S": 5.0, "I": 7.0, "R": 11.0}, beta=2.0, gamma=3.0, mu=0.5) == {
        (OUTSIDE, "S"): 0.5,
        ("S", "I"): 2 * 7,
        ("I", "R"): 3,
        ("S", OUTSIDE): 0.5,
        ("I", OUTSIDE): 0.5,
        ("R", OUTSIDE): 0.5,
    }


def test_a_loss_that_is_shared_out():
    equations = {"E": "-s*E", "I": "p*s*E", "A": "(1 - p)*s*E"}
    assert rates(equations, {}, s=2.0, p=0.25) == {("E", "I"): 0.5, ("E", "A"): 1.5}


def test_prey_that_is_not_turned_into_as_many_predators_is_no_transfer_between_them():
    equations = {"H": "-a*H*P", "P": "e*a*H*P"}
    assert rates(equations, {"H": 3.0, "P": 5.0}, a=2.0, e=0.5) == {
        ("H", OUTSIDE): 2 * 5,
        (OUTSIDE, "P"): 0.5 * 2 * 3 * 5,
    }


def test_a_term_that_changes_sign_flows_each_way_in_turn():
    equations, state = {"x": "-cos(t)*x*y", "y": "cos(t)*x*y"}, {"x": 2.0, "y": 3.0}
    assert rates(equations, state | {"t": 0.0}) == {("x", "y"): 3, ("y", "x"): 0}
    assert rates(equations, state | {"t": np.pi}) == {("x", "y"): 0, ("y", "x"): 2}


def test_a_rate_has_its_limit_where_the_source_is_empty():
    equations = {"x": "-tanh(3*x)*y", "y": "0"}
    assert rates(equations, {"x": 0.0, "y": 2.0})["x", OUTSIDE] == pytest.approx(3 * 2)


def test_the_terms_and_the_split_of_logistic_growth_with_inflow():
    values = {"r": 2.0, "K": 8.0, "m": 0.5}
    model, at = model_of({"N": "r*N*(1 - N/K) + m"}, **values), values | {"N": 3.0}
    terms = terms_by_variable(model)["N"]
    assert [value(term.expr(), model, at) for term in terms] == [6, -2.25, 0.5]
    parts = split(model, "N", Signs(model, values))
    assert [value(x, model, at) for x in (parts.linear, parts.gains, parts.losses)] == [
        2,
        0.5,
        0.75,
    ]
    with pytest.raises(InputError, match="no variable 'M'"):
        split(model, "M", Signs(model, values))


def assert_transfers_sum_to_equations(model, parameters, chance):
    at = parameters | {name: chance.uniform(0.1, 3, 20) for name in (*model.variables, "t")}
    net = dict.fromkeys((OUTSIDE, *model.variables), 0.0)
    for flow in transfers(model, parameters):
        amount = value(flow.amount, model, at)
        assert (amount >= 0).all()
        net[flow.source] = net[flow.source] - amount
        net[flow.target] = net[flow.target] + amount
    for name, slope in zip(model.variables, evaluate(model.rhs, at), strict=True):
        np.testing.assert_allclose(net[name], slope, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("seed", range(30))
def test_the_transfers_of_a_random_network_sum_to_its_equations(seed):
    chance = np.random.default_rng(seed)
    equations = dict.fromkeys("wxyz", "0")
    shapes = ["{0}", "{0}*{1}", "{0}*{1}/(1 + {1})", "{0}*(1 - {1})", "sin(t)*{0}", "exp(-{1})"]
    parameters = {"p": chance.uniform(-0.5, 1.5)}
    for index in range(8):
        parameters[f"k{index}"] = chance.normal(0.5)
        source, first, second = map(str, chance.permutation(list(equations))[:3])
        term = f"k{index}*{chance.choice(shapes).format(source, first)}"
        equations[source] += f" - {term}"
        shares = [{}, {first: "1"}, {first: "0.3"}, {first: "p", second: "(1 - p)"}]
        for target, share in shares[chance.integers(4)].items():
            equations[target] += f" + {share}*{term}"
    assert_transfers_sum_to_equations(model_of(equations, **parameters), parameters, chance)


@pytest.mark.parametrize("key", [key for key, entry in catalogue().items() if entry.kind != "map"])
def test_the_transfers_of_the_catalogue_sum_to_its_equations(key):
    model = compile_model(catalogue()[key])
    parameters = {name: entry.value for name, entry in model.parameters.items()}
    assert_transfers_sum_to_equations(model, parameters, np.random.default_rng(0))


def test_a_tally_that_is_listed_first_takes_no_compartments_gain():
    session = typed({"C": "2*S*I", "S": "-2*S*I", "I": "2*S*I - I", "R": "I"})
    ends = {(flow.source, flow.target) for flow in session.model.transfers(session.values)}
    assert ends == {("S", "I"), ("I", "R"), (OUTSIDE, "C")}
