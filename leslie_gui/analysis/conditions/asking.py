"""Asking SymPy, in a process of its own, for as long as a budget of work allows.

`algebra.py` is that process. It gets one line of JSON, a Request, and writes a line of JSON for
each Answer as soon as it has it. So the answers that were reached outlast its being stopped.
"""

import contextlib
import json
import subprocess
from typing import TypedDict

from leslie_gui.core.processes import start_module
from leslie_gui.core.task import Task

ALGEBRA_MODULE = f"{__package__}.algebra"

# The calls of Python functions after which SymPy is stopped. Unlike a time limit, this stops it at
# the same place however slow or busy the machine is. It is about ten seconds of uncounted work.
CALL_BUDGET = 45_000_000
# Seconds of processor time after which it is stopped in any case, as one call can be endless.
# Spending the whole budget takes about a tenth of this.
PROCESSOR_LIMIT = 400.0
# Seconds between looks at whether the task is cancelled. It has no effect on the answers.
_CANCEL_INTERVAL = 0.05


class Problem(TypedDict):
    """One equilibrium. Formulas are text, in names that Leslie made up."""

    values: dict[str, float]  # of every name, with the variables at the equilibrium
    variables: list[str]
    equations: list[str]  # each is 0 at the equilibrium; empty if it is not to be solved for
    totals: list[str]  # further such equations, one for each conserved total
    entries: list[list[str]]  # of the Jacobian, row by row, each in one or more equal forms
    derived: list[str]  # formulas in the entries, which are named j0, j1, …


class Request(TypedDict):
    problems: list[Problem]
    call_budget: int
    processor_limit: float


class Answer(TypedDict):
    index: int  # of the problem
    state: list[str]  # each variable's closed form; empty if `formulas` still hold the variables
    formulas: list[str]  # the entries, then the derived ones


def ask(problems: list[Problem], task: Task) -> tuple[list[Answer], bool]:
    """The answers that SymPy reached within its budget, and whether it finished its work."""
    request = Request(problems=problems, call_budget=CALL_BUDGET, processor_limit=PROCESSOR_LIMIT)
    # The hashes of strings decide the order of SymPy's sets, and so how much work it does.
    with start_module(ALGEBRA_MODULE, PYTHONHASHSEED="0") as process:
        try:
            assert process.stdin is not None
            with contextlib.suppress(OSError):  # It has ended already, as when SymPy is missing.
                process.stdin.write(json.dumps(request).encode() + b"\n")
                process.stdin.flush()
            output = _output_of(process, task)
        finally:
            process.kill()
    whole_lines = output.split(b"\n")[:-1]
    return list(map(json.loads, whole_lines)), process.returncode == 0


def _output_of(process: "subprocess.Popen[bytes]", task: Task) -> bytes:
    """All that the process writes until it ends. Raises Cancelled if the task is, meanwhile."""
    while True:
        task.check()
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=_CANCEL_INTERVAL)[0]
