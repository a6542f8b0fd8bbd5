"""A scheme's map as a Python script that needs nothing of Leslie."""

import keyword
from collections.abc import Sequence

from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.schemes.formulas import (
    IDENTITY,
    JACOBIAN,
    SLOPE,
    STATE,
    Formula,
    K,
    WrittenForm,
    own_names,
)
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import BOUND
from leslie_gui.core.symbolic.expression import (
    STEP,
    TIME,
    Expr,
    fold,
    node,
    rebuilt,
    substitute,
    symbol,
)
from leslie_gui.core.symbolic.printing import ATOM, MAX_PRINTED_SIZE, Piece, arithmetic
from leslie_gui.core.symbolic.solving.recurrence import later
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.tokens import normal_name

_SPECIAL = {"erf": "erf", "erfc": "erfc", "lgamma": "gammaln", "polygamma": "polygamma"}
_SPECIAL |= {"besselj": "jv", "bessely": "yv", "besseli": "iv"}
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_FUNCTIONS = {
    **{op: f"special.{name}" for op, name in _SPECIAL.items()},
    **{"min": "np.minimum", "max": "np.maximum", "ratio": "ratio", "times": "times"},
    "solve": "np.linalg.solve",
}
_TEMPLATES = {
    **{op: f"float({{}} {sign} {{}})" for op, sign in _COMPARISONS.items()},
    "and": "float(bool({} and {}))",
    "or": "float(bool({} or {}))",
    "not": "float(not {})",
    "heav": "float({} >= 0)",
    "if": "({1} if {0} else {2})",
}
_HELPERS = {
    "ratio": '''def ratio(a, b):
    """a/b, but 0 wherever a is: an absent species stays absent."""
    return a / b if a else a
''',
    "times": '''def times(a, b):
    """a*b, but 0 wherever a is: an absent species stays absent."""
    return a * b if a else a
''',
    "roots": '''def follow(residuals, old, h, stages=200):
    """Where residuals(new, h) is 0, by Newton's method, continued from `old` as h grows from 0."""
    new = old
    for size in h * np.geomspace(1e-6, 1, stages):
        for _ in range(50):
            value, nudges = residuals(new, size), 1e-7 * np.where(new, np.abs(new), 1.0)
            rises = [residuals(new + move, size) - value for move in np.diag(nudges)]
            change = np.linalg.solve(np.transpose(rises) / nudges, -value)
            new = new + change
            if np.all(np.abs(change) <= 1e-13 * np.abs(new).max()):
                break
        else:
            raise ArithmeticError("This step has no solution.")
    return new
''',
    "sup": '''def supremum(function):
    """The least upper bound over sizes from 0, by closing in on the best point of a grid."""
    sizes = np.append(0.0, np.logspace(-10, 15, 201))
    for _ in range(9):
        heights = [function(size) for size in sizes]
        best = np.nanargmax(heights)
        sizes = np.linspace(sizes[max(best - 1, 0)], sizes[min(best + 1, len(sizes) - 1)], 17)
    return heights[best]
''',
}
_RESERVED = {*keyword.kwlist, "np", "special", "float", "bool", "state", "__debug__"}
_RESERVED |= {"ratio", "times", "supremum", "follow", "residuals", "new"}


def as_python(run: Run, scheme: Scheme) -> str:
    """A function `step`, and a few lines that print the run's orbit when the script is run."""
    model, writer = run.model, _Writer(run)
    body = writer.body(scheme)
    defaults = {TIME: run.t0, **({} if model.is_map else {STEP: run.h})}
    defaults |= run.parameters
    arguments = ", ".join(f"{writer.name(key)}={value!r}" for key, value in defaults.items())
    title = "".join(letter if letter.isprintable() else " " for letter in model.name)
    summary = f"The state ({', '.join(model.variables)}) one step after time t."
    if scheme.sorts_terms:
        summary += "\n\n    Terms were sorted by their signs at the default values.\n    "
    parts = [
        "import numpy as np\n" + "from scipy import special\n" * bool(writer.used & {*_SPECIAL}),
        *(text for op, text in _HELPERS.items() if op in writer.used),
        f"# {title}{'' if model.is_map else f', by the {scheme.title} scheme'}\n"
        f'def step(state, {arguments}):\n    """{summary}"""\n'
        + "".join(f"    {line}".rstrip() + "\n" for line in body),
        f"""if __name__ == "__main__":
    state = {list(run.starts[0])!r}
    print({",".join((TIME, *model.variables))!r})
    for n in range({run.steps + 1}):
        t = {run.t0!r} + n * {run.h!r}
        print(t, *state, sep=",")
        state = step(state, t)
""",
    ]
    return "\n\n".join(parts)


class _Writer:
    def __init__(self, run: Run) -> None:
        self._model = model = run.model
        self._values = run.values
        self.used: set[str] = set()
        own = own_names(model) | {BOUND: "size"}
        wanted = {name: normal_name(name) for name in (TIME, *model.variables, *model.parameters)}
        wanted |= own | {later(x): f"{wanted[x]}_next" for x in model.variables}
        self._names: dict[str, str] = {}
        self._taken = set(_RESERVED)
        for key, name in wanted.items():
            self._claim(key, name)
        self._names[IDENTITY] = f"np.eye({len(model.variables)})"

    def _claim(self, key: str, name: str) -> str:
        while (name := normal_name(name)) in self._taken:
            name += "_"
        self._taken.add(name)
        self._names[key] = name
        return name

    def name(self, key: str) -> str:
        return self._names.get(key) or self._claim(key, key)

    def body(self, scheme: Scheme) -> list[str]:
        form = scheme.written(self._model, self._values)
        steps = self._implicit(form) if form.residuals else self._explicit(form)
        if form.denominator is None:
            return steps
        return [self._line(Formula(STEP, form.denominator)) + "  # the denominator", *steps]

    def _implicit(self, form: WrittenForm) -> list[str]:
        self.used.add("roots")
        names, h = self._model.variables, self.name(STEP)
        residuals = stable_forms(form.residuals, (*names, *map(later, names)))
        return [
            f"def residuals(new, {h}):",
            f"    [{', '.join(self.name(later(x)) for x in names)}] = new",
            f"    return np.array({self._list(residuals)})",
            "",
            f"{self._unpacked()} = state = np.array(state, dtype=float)",
            f"return follow(residuals, state, {h})",
        ]

    def _explicit(self, form: WrittenForm) -> list[str]:
        model = self._model
        if form.vector:
            *stages, last = form.formulas
            setting = [*self._slope(), *self._jacobian(form)]
            return [*setting, *map(self._line, stages), f"return {self._code(last.expr)}"]
        lines = [self._line(formula) for formula in form.formulas]
        k, h = self.name(K), self.name(STEP)
        factor = [f"def {k}(c):", f"    return -np.expm1(-c*{h})/c if c*{h} else {h}", ""]
        return [
            *(factor if "k" in self.used else []),
            f"{self._unpacked()} = np.array(state, dtype=float)",
            *lines,
            f"return np.array({self._list([symbol(later(x)) for x in model.variables])})",
        ]

    def _unpacked(self) -> str:
        return f"[{', '.join(map(self.name, self._model.variables))}]"

    def _slope(self) -> list[str]:
        x = self.name(STATE)
        return [
            f"def {self.name(SLOPE)}({x}{', t' * self._model.depends_on_time}):",
            f"    {self._unpacked()} = {x}",
            f"    return np.array({self._list(self._model.rhs)})",
            "",
            f"{x} = np.array(state, dtype=float)",
        ]

    def _jacobian(self, form: WrittenForm) -> list[str]:
        if form.jacobian_lapse is None:
            return []
        model, time = self._model, symbol(TIME) + form.jacobian_lapse
        n = len(model.variables)
        entries = substitute(jacobian(model.rhs, model.variables), {TIME: time})
        return [
            f"{self._unpacked()} = {self.name(STATE)}",
            f"{self.name(JACOBIAN)} = np.array([",
            *(f"    {self._list(entries[row * n : (row + 1) * n])}," for row in range(n)),
            "])",
        ]

    def _list(self, exprs: Sequence[Expr]) -> str:
        return f"[{', '.join(map(self._code, exprs))}]"

    def _line(self, formula: Formula) -> str:
        def keep_k(part: Expr, args: list[Expr]) -> Expr:
            if part.op != "k":
                return rebuilt(part, args)
            self.used.add("k")
            return node("call", args[0], name=K)

        names = self._model.variables
        [expr] = stable_forms(fold([formula.expr], keep_k), (*names, *map(later, names)))
        return f"{self.name(formula.target)} = {self._code(expr)}"

    def _code(self, expr: Expr) -> str:
        if expr.size > MAX_PRINTED_SIZE:
            raise InputError("This map is too long to write out. Try a scheme with no Jacobian.")
        return fold([expr], self._combine)[0][0]

    def _combine(self, part: Expr, args: list[Piece]) -> Piece:
        self.used.add(part.op)
        texts = [text for text, _ in args]
        if part.op == "sym":
            return self.name(part.name), ATOM
        if part.body is not None:
            return f"supremum(lambda {self.name(BOUND)}: {self._code(part.body)})", ATOM
        if part.op == "pow" and not part.symbols:
            # Python would work out 9**9**9 to the last digit.
            return f"np.float_power({', '.join(texts)})", ATOM
        if part.op in ("num", "add", "sub", "mul", "div", "pow", "neg"):
            return arithmetic(part, args, "**")
        if part.op in _TEMPLATES:
            return _TEMPLATES[part.op].format(*texts), ATOM
        function = self.name(part.name) if part.name else _FUNCTIONS.get(part.op, f"np.{part.op}")
        return f"{function}({', '.join(texts)})", ATOM
