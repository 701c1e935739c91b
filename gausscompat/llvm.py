"""LLVM, set up for this processor. `native` and `autodiff` import it only once they have something to compile."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import llvmlite.binding as llvm

_lock = threading.Lock()


@cache
def host_features() -> str:
    """Empty if they cannot be told. Raises OSError or RuntimeError if this machine does not let a process make code."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.check_jit_execution()
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return ""


def compile_run(
    text: str, prototype: Any, passes: Sequence[str] = (), addresses: Mapping[str, int] | None = None
) -> Any:
    """The function `run` of a module of IR, as a ctypes `prototype`. `addresses` has the functions that it calls."""
    with _lock:
        for symbol, address in (addresses or {}).items():
            llvm.add_symbol(symbol, address)
        features = host_features()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(llvm.get_host_cpu_name(), features, opt=1, jit=True)
        module = llvm.parse_assembly(text)
        module.triple = machine.triple
        module.data_layout = str(machine.target_data)
        module.verify()
        if passes:
            manager = llvm.create_new_function_pass_manager()
            for name in passes:
                getattr(manager, f"add_{name}_pass")()
            builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options())
            manager.run(module.get_function("run"), builder)
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        function = prototype(engine.get_function_address("run"))
        function.engine = engine  # which owns the code
        return function
