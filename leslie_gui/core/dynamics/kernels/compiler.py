"""From a kernel's source to object code that needs neither Numba nor Python to run."""

import importlib
import os
import pickle
import sys
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from leslie_gui.core.dynamics.kernels.arithmetic import (
    DOUBLE,
    INTEGER,
    MODEL_KERNEL,
    VOCABULARY,
    compiled,
)
from leslie_gui.core.dynamics.kernels.machine import (
    ENTRY,
    LLVM_LOCK,
    LOOPS,
    READY,
    ObjectCode,
    target_machine,
)


def compile_kernel(source: str) -> ObjectCode:
    """`source` is from `kernel_source`, or is the name of one of the LOOPS."""
    if source in LOOPS:
        loop = importlib.import_module(f"{__package__}.{source}")
        function, signature = loop.kernel, loop.SIGNATURE
    else:
        namespace: dict[str, Any] = dict(VOCABULARY)
        exec(source, namespace)
        function, signature = namespace["kernel"], MODEL_KERNEL
    kernel: Any = compiled(function)
    kernel.compile(signature)
    [result] = kernel.overloads.values()
    with LLVM_LOCK:
        machine = target_machine()
        module = llvm.parse_assembly(result.library.get_llvm_str())
        module.link_in(llvm.parse_assembly(_entry(result.fndesc.llvm_func_name, signature)))
        needs = [f.name for f in module.functions if f.is_declaration]
        needs += [v.name for v in module.global_variables if v.is_declaration]
        library = tuple(name for name in needs if not name.startswith("llvm."))
        return ObjectCode(machine.emit_object(module), library)


def _entry(name: str, signature: Any) -> str:
    """A C function that calls Numba's, whose first two arguments are for a result and an error.

    Numba's own `cfunc` would report an error through Python. A kernel never has one.
    """
    pointer = ir.PointerType(ir.DoubleType())
    kinds = [
        {INTEGER: ir.IntType(64), DOUBLE: ir.DoubleType()}.get(a, pointer) for a in signature.args
    ]
    module = ir.Module()
    inner = ir.Function(module, ir.FunctionType(ir.IntType(32), [pointer, pointer, *kinds]), name)
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), kinds), ENTRY)
    builder = ir.IRBuilder(entry.append_basic_block())
    unread = [builder.alloca(ir.DoubleType()) for _ in range(2)]
    builder.call(inner, [*unread, *entry.args])
    builder.ret_void()
    return str(module)


def serve() -> None:
    """Answer each source on standard input with its object code or an error, until input ends."""
    if hasattr(os, "nice"):
        os.nice(5)
    # By number, since a windowed program on Windows has no sys.stdin.
    with os.fdopen(0, "rb") as requests, os.fdopen(os.dup(1), "wb") as answers:
        sys.stdout = sys.stderr
        answers.write(READY)
        answers.flush()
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
