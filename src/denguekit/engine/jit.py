"""LLVM IR to machine code for this processor, in memory. No compiler or cache is needed."""

from __future__ import annotations

import ctypes
import sys
import threading
from functools import cache
from typing import Any

import llvmlite.binding as llvm

# What LLVM may call where the processor has no instruction for it.
C_FUNCTIONS = "exp log pow tan tanh asin acos atan tgamma floor sqrt memset memcpy".split()
_LONGEST_OPTIMISED = 400_000  # characters of IR; a longer model compiles plainly, and sooner

compiling = threading.RLock()  # held while code is made, so that threads never make it twice


@cache
def _host() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    library = ctypes.cdll.ucrtbase if sys.platform == "win32" else ctypes.CDLL(None)
    for name in C_FUNCTIONS:
        if function := getattr(library, name, None):
            llvm.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on some systems
        features = ""
    return llvm.get_host_cpu_name(), features


def _target_machine(level: int) -> Any:
    cpu, features = _host()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, opt=level, codemodel="jitdefault", jit=True)


class MachineCode:
    """A compiled function. It lives for as long as this object does."""

    def __init__(self, source: str) -> None:
        with compiling:
            machine = _target_machine(2 if len(source) < _LONGEST_OPTIMISED else 0)
            module = llvm.parse_assembly(source)
            module.verify()
            passes = llvm.create_new_module_pass_manager()
            passes.add_sroa_pass()
            passes.run(module, llvm.create_pass_builder(machine, llvm.PipelineTuningOptions()))
            self._engine = llvm.create_mcjit_compiler(module, machine)
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address("main")
        self._entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self.address)

    def __call__(self, pointer: int) -> None:
        """Run a function of one pointer. Other Python threads go on meanwhile."""
        self._entry(pointer)
