"""Asking SymPy, in a process of its own, for as long as a time limit allows."""

import contextlib
import json
import subprocess
import time
from typing import Any

from leslie_gui.core.processes import start_module
from leslie_gui.core.task import Task

ALGEBRA_MODULE = f"{__package__}.algebra"
TIME_LIMIT = 10.0  # seconds


def ask(problems: list[dict[str, Any]], task: Task) -> tuple[list[dict[str, Any]], bool]:
    """The answers that came in time, and whether the work was finished."""
    deadline, question = time.monotonic() + TIME_LIMIT, json.dumps(problems).encode() + b"\n"
    with start_module(ALGEBRA_MODULE) as process:
        try:
            assert process.stdin is not None
            with contextlib.suppress(OSError):  # as when SymPy is missing
                process.stdin.write(question)
                process.stdin.flush()
            printed = _waited_for(process, deadline, task)
        finally:
            process.kill()
        finished = printed is not None and process.returncode == 0
        lines = (process.communicate()[0] if printed is None else printed).split(b"\n")[:-1]
    return list(map(json.loads, lines)), finished


def _waited_for(process: "subprocess.Popen[bytes]", deadline: float, task: Task) -> bytes | None:
    while time.monotonic() < deadline:
        task.check()
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=0.05)[0]
    return None
