"""From a kernel's source to object code that needs neither Numba nor Python to run."""

import importlib
import os
import pickle
import sys
from typing import Any

import llvmlite.binding as llvm
from numba import cfunc

from leslie_gui.core.kernels.arithmetic import MODEL_KERNEL, VOCABULARY
from leslie_gui.core.kernels.machine import LLVM_LOCK, LOOPS, ObjectCode, target_machine


def compile_kernel(source: str) -> ObjectCode:
    """`source` is from `kernel_source`, or is the name of one of the LOOPS."""
    if source in LOOPS:
        loop = importlib.import_module(f"{__package__}.{source}")
        function, signature = loop.kernel, loop.SIGNATURE
    else:
        namespace: dict[str, Any] = dict(VOCABULARY)
        exec(source, namespace)
        function, signature = namespace["kernel"], MODEL_KERNEL
    kernel = cfunc(signature, error_model="numpy", _nrt=False)(function)
    with LLVM_LOCK:
        machine = target_machine()
        module = llvm.parse_assembly(kernel.inspect_llvm())
        needs = [f.name for f in module.functions if f.is_declaration]
        needs += [v.name for v in module.global_variables if v.is_declaration]
        library = tuple(name for name in needs if not name.startswith("llvm."))
        return ObjectCode(machine.emit_object(module), kernel.native_name, library)


def serve() -> None:
    """Answer each source on standard input with its object code or an error, until input ends."""
    if hasattr(os, "nice"):
        os.nice(5)
    # By number, since a windowed program on Windows has no sys.stdin.
    with os.fdopen(0, "rb") as requests, os.fdopen(os.dup(1), "wb") as answers:
        sys.stdout = sys.stderr
        while requests.peek(1):
            answer: ObjectCode | str
            try:
                answer = compile_kernel(pickle.load(requests))
            except Exception as error:
                answer = repr(error)
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    serve()
