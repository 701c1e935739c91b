"""LLVM, set up for this processor. `native` and `autodiff` import it only once they have something to compile.

Object code is cached between runs, under a key made of the IR, LLVM's version and the processor.
"""

from __future__ import annotations

import threading
from collections.abc import Mapping
from enum import Enum
from functools import cache
from typing import Any

import llvmlite.binding as llvm

from gausscompat.cache import Store

_MOST_CACHED_BYTES = 16 << 20
_TIDYING_PASSES = ("sroa", "instruction_combine", "simplify_cfg")

_lock = threading.Lock()
_loaded: dict[str, int] = {}


class Effort(Enum):
    """How hard LLVM works on a module. None of it reorders or fuses floating-point operations."""

    AS_WRITTEN = "as written"
    HASTY = "hasty"  # for a very long function: variables go into registers, and no more
    TIDIED = "tidied"  # plain redundancy is removed too
    VECTORISED = "vectorised"  # the whole optimiser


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


def is_loaded(name: str) -> bool:
    return name in _loaded


def load(name: str, text: str, effort: Effort, addresses: Mapping[str, int]) -> int:
    """The address of the one public function of a module, which later modules can call by name.

    A name stands for one text throughout a process. `addresses` has the C functions and data that the module uses.
    """
    with _lock:
        if name not in _loaded:
            for symbol, address in addresses.items():
                llvm.add_symbol(symbol, address)
            _loaded[name] = _link(_shared_engine(), name, text, effort)
        return _loaded[name]


def compile_run(text: str, prototype: Any) -> Any:
    """The function `run` of a module that calls no other, as a ctypes `prototype`. Its code is freed with it."""
    with _lock:
        engine = _new_engine()
        function = prototype(_link(engine, "run", text, Effort.AS_WRITTEN))
        function.engine = engine
        return function


def _link(engine: Any, name: str, text: str, effort: Effort) -> int:
    setting = (llvm.llvm_version_info, llvm.get_process_triple(), llvm.get_host_cpu_name(), host_features(), effort)
    key = f"{setting}\n{text}"
    code = _store().get(key)
    if code is None:
        code = _object_code(text, effort)
        _store().put(key, code)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(name)


def _object_code(text: str, effort: Effort) -> bytes:
    machine = _shared_machine(0 if effort is Effort.HASTY else 1)
    module = llvm.parse_assembly(text)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    builder = llvm.create_pass_builder(machine, tuning)
    if effort is Effort.VECTORISED:
        builder.getModulePassManager().run(module, builder)
    elif effort is not Effort.AS_WRITTEN:
        for function in module.functions:
            if not function.is_declaration:
                manager = llvm.create_new_function_pass_manager()
                for name in _TIDYING_PASSES if effort is Effort.TIDIED else _TIDYING_PASSES[:1]:
                    getattr(manager, f"add_{name}_pass")()
                manager.run(function, builder)
    return machine.emit_object(module)


def _new_machine(level: int) -> Any:
    features = host_features()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(llvm.get_host_cpu_name(), features, opt=level, jit=True)


def _new_engine() -> Any:
    machine = _new_machine(1)  # which the engine will own
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


_shared_machine = cache(_new_machine)
_shared_engine = cache(_new_engine)


@cache
def _store() -> Store:
    return Store("code", _MOST_CACHED_BYTES)
