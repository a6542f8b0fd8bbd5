"""Inputs that once crashed a reader, were misread, or took all the memory."""

import json

import pytest

from leslie_gui import InputError, load, parse
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.expression import call, symbol, total

MODEL = "[equations]\nx = '-x'\n"
FILES = {
    "a key of many dots.toml": ("a" + ".a" * 30_000 + " = 1", "limit of 10 parts"),
    "dots in a table.toml": ("x = {'a'" + ' . "b"' * 30_000 + " = 1}", "limit of 10 parts"),
    "deep lists.toml": ("a = " + "[" * 100_000, "not valid TOML"),
    "deep lists.leslie": ("[" * 100_000, "not a whole Leslie session"),
    "a huge integer.toml": (MODEL + f"[defaults]\nsteps = {2**64}", "too large"),
    "a huge name.toml": (f"[equations]\n{'x' * 100_000} = 1", "up to 100 letters"),
    "many arguments.toml": (MODEL + f"[functions]\n'f({'a,' * 100_000}b)' = 1", "64 arguments"),
    "many temporaries.ode": ("x'=1\n" + "".join(f"a{i}=(\n" for i in range(501)), "limit is 500"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_hostile_file_is_refused_briefly(name, tmp_path):
    text, said = FILES[name]
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=said) as refusal:
        load(tmp_path / name)
    assert len(str(refusal.value)) < 600


@pytest.mark.parametrize(
    ("defaults", "said"), [({"scheme": "x"}, "no scheme 'x'"), ({"h": -1}, "must be a positive")]
)
def test_the_defaults_of_a_sessions_model_are_checked(leslie, tmp_path, defaults, said):
    path = tmp_path / "s.leslie"
    leslie("run logistic --save-session", path)
    table = json.loads(path.read_text(encoding="utf-8"))
    table["model"]["defaults"] = defaults
    path.write_text(json.dumps(table))
    assert said in leslie("run", path).err


def test_only_a_dotted_letter_is_a_derivative():
    model = parse("Ṅ1 = -żubr*N1\nżubr = 2")
    assert (model.variables, model.parameters) == (("N1",), {"żubr": 2})
    for text in "ẋ = 1\nẏ = 2*ẋ", "x′ = 1\ny′ = 2*x′":
        with pytest.raises(InputError, match="A derivative belongs on the left"):
            parse(text)


def test_a_supremum_beside_a_variable_can_be_derived(leslie, tmp_path):
    equation = "x*(((1e-300 + 2)/2)^(0^0*(1e300 + 1)) - cos(besselj(1, 1)/x^b))"
    (tmp_path / "m.toml").write_text(f"[equations]\nx = '{equation}'\n[parameters]\nb = 1")
    assert "x' = " in leslie("derive --scheme leslie", tmp_path / "m.toml").out


def test_kahan_has_a_limit_of_its_own():
    model = parse("\n".join(f"x{i}' = -x{i}" for i in range(33)))
    with pytest.raises(InputError, match=r"limit is 32 variables\. Use the rk4"):
        model.replace(scheme="kahan").run()


def test_a_jacobian_that_would_not_fit_is_refused():
    names = tuple(f"x{i}" for i in range(64))
    expr = total(map(symbol, names))
    for _ in range(8000):
        expr = call("sin", expr)
    with pytest.raises(InputError, match="limit of 500,000 operations"):
        jacobian((expr,), names)
