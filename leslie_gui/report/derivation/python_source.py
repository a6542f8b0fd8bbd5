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

# The operations that need scipy.special, with their names there.
_SPECIAL = {
    "erf": "erf",
    "erfc": "erfc",
    "lgamma": "gammaln",
    "polygamma": "polygamma",
    "besselj": "jv",
    "bessely": "yv",
    "besseli": "iv",
}
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
# The functions for operations that NumPy does not have under the same name.
_FUNCTIONS = {
    **{op: f"special.{name}" for op, name in _SPECIAL.items()},
    "min": "np.minimum",
    "max": "np.maximum",
    "ratio": "ratio",
    "times": "times",
    "solve": "np.linalg.solve",
}
# The code for operations that are no calls.
_TEMPLATES = {
    **{op: f"float({{}} {sign} {{}})" for op, sign in _COMPARISONS.items()},
    "and": "float(bool({} and {}))",
    "or": "float(bool({} or {}))",
    "not": "float(not {})",
    "heav": "float({} >= 0)",
    "if": "({1} if {0} else {2})",
}
# Functions that the script defines, each if its operation is used.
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
# Names that the script needs for itself.
_RESERVED = {*keyword.kwlist, "np", "special", "float", "bool", "state", "__debug__"}
_RESERVED |= {"ratio", "times", "supremum", "follow", "residuals", "new"}


def as_python(run: Run, scheme: Scheme) -> str:
    """A function `step`, and a few lines that print the run's orbit when the script is run."""
    writer = _Writer(run)
    step = _step_function(run, scheme, writer)
    imports = "import numpy as np\n"
    if not writer.used.isdisjoint(_SPECIAL):
        imports += "from scipy import special\n"
    helpers = [text for op, text in _HELPERS.items() if op in writer.used]
    return "\n\n".join([imports, *helpers, step, _main_block(run)])


def _step_function(run: Run, scheme: Scheme, writer: "_Writer") -> str:
    """The function `step`, whose arguments default to the run's time, step and parameters."""
    model = run.model
    body = "".join(f"    {line}".rstrip() + "\n" for line in writer.body(scheme))
    # A line break in the model's name would end the comment.
    title = "".join(letter if letter.isprintable() else " " for letter in model.name)
    defaults = {TIME: run.t0}
    if not model.is_map:
        title += f", by the {scheme.title} scheme"
        defaults[STEP] = run.h
    defaults |= run.parameters
    arguments = ", ".join(f"{writer.name(key)}={value!r}" for key, value in defaults.items())
    summary = f"The state ({', '.join(model.variables)}) one step after time t."
    if scheme.sorts_terms:
        summary += "\n\n    Terms were sorted by their signs at the default values.\n    "
    return f'# {title}\ndef step(state, {arguments}):\n    """{summary}"""\n{body}'


def _main_block(run: Run) -> str:
    return f"""if __name__ == "__main__":
    state = {list(run.starts[0])!r}
    print({",".join((TIME, *run.model.variables))!r})
    for n in range({run.steps + 1}):
        t = {run.t0!r} + n * {run.h!r}
        print(t, *state, sep=",")
        state = step(state, t)
"""


class _Writer:
    """Writes the body of `step`, with a Python name for each symbol that clashes with no other."""

    def __init__(self, run: Run) -> None:
        self._model = model = run.model
        self._values = run.values
        self.used: set[str] = set()  # the operations in the code so far
        of_schemes = own_names(model) | {BOUND: "size"}
        wanted = {name: normal_name(name) for name in (TIME, *model.variables, *model.parameters)}
        wanted |= of_schemes | {later(x): f"{wanted[x]}_next" for x in model.variables}
        self._names: dict[str, str] = {}
        self._taken = set(_RESERVED)
        for key, name in wanted.items():
            self._claim(key, name)
        self._names[IDENTITY] = f"np.eye({len(model.variables)})"

    def _claim(self, key: str, name: str) -> str:
        """Give the symbol `key` this name, with underscores added until it is free."""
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
        """Lines that define the step's residuals, and solve them by the script's `follow`."""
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
        """Lines that work out the formulas in turn: on whole vectors, or variable by variable."""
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
        """Lines that define the ODE's right-hand side as a function, and the state as a vector."""
        x = self.name(STATE)
        arguments = f"{x}, t" if self._model.depends_on_time else x
        return [
            f"def {self.name(SLOPE)}({arguments}):",
            f"    {self._unpacked()} = {x}",
            f"    return np.array({self._list(self._model.rhs)})",
            "",
            f"{x} = np.array(state, dtype=float)",
        ]

    def _jacobian(self, form: WrittenForm) -> list[str]:
        """Lines that work out the ODE's Jacobian, if the scheme uses it."""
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
        """The formula as an assignment. Leslie's factor k(c) stays a call of the script's `k`."""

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
        """The code of one node and its precedence, from those of its arguments."""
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
