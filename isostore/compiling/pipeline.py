"""numba's compiler, made to do each piece of work once.

Left to itself, numba optimises every function three times and makes machine code for it, and then
does all that again for each caller that it is linked into. A function five calls deep is compiled
six times. Here a function that Python cannot call is only tidied, and the whole kernel is optimised
and made into machine code once. numba also types `float + float` anew wherever it stands, so the
types of operators are remembered.

This overrides private parts of numba, which is why pyproject.toml names the versions that it suits.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NativeLowering

from isostore.compiling.lowering import BorrowingLowering

_PYTHON_WRAPPER = "_ZN7cpython"
"""How the name of the function starts by which Python calls a kernel."""
_UNUSED_PASSES = (
    "WithLifting",
    "NopythonRewrites",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
)
"""For what kernels do without: `with`, fused array expressions and `literal_unroll`."""
_PLAIN_TYPES = (types.Number, types.Boolean, types.Array, types.UniTuple, types.Tuple)
_operator_types: dict[tuple[Any, ...], Any] = {}


class _Library(JITCodeLibrary):
    """The code of one function. It is a *part* if it can only be linked into others."""

    vectorizes = True

    @property
    def _is_part(self) -> bool:
        is_cached = self._compiled_object is not None if self._object_caching_enabled else False
        names = (function.name for function in self._final_module.functions)
        return not (is_cached or any(name.startswith(_PYTHON_WRAPPER) for name in names))

    @property
    def codegen(self) -> Any:
        if self._finalized and not self._has_machine_code:  # so it has no variables to set
            return SimpleNamespace(set_env=lambda name, environment: None)
        return self._codegen

    def _optimize_functions(self, module: Any) -> None:
        """Shrink new code fivefold by the cheapest passes, before it is copied into its callers."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        if self._is_part:
            return
        for function in self._final_module.functions:
            if function.name.startswith(_PYTHON_WRAPPER):  # long, and run once for a whole batch
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        passes, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=self.vectorizes)
        passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        self._has_machine_code = not self._is_part
        if self._has_machine_code:
            super()._finalize_final_module()
        self._finalized = True


class _ScalarLibrary(_Library):
    vectorizes = False


class Pipeline(Compiler):
    """Compiles a kernel with all that it calls, and leaves numba as it was for other code."""

    library_class = _Library

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        typing, codegen = self.state.typingctx, self.state.targetctx.codegen()
        with (
            replaced(codegen, "_library_class", self.library_class),
            replaced(typing, "resolve_function_type", _remembering(typing.resolve_function_type)),
        ):
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        manager.passes = [
            (BorrowingLowering if each is NativeLowering else each, description)
            for each, description in manager.passes
            if each.__name__ not in _UNUSED_PASSES
        ]
        manager.finalize()
        return [manager]


class ScalarPipeline(Pipeline):
    """The same without vectorising, for a kernel whose loops are too short to gain by it."""

    library_class = _ScalarLibrary


def _remembering(resolve: Callable[..., Any]) -> Callable[..., Any]:
    def resolve_once(function: Any, arguments: Any, keywords: Any) -> Any:
        is_operator = getattr(function, "__module__", None) == operator.add.__module__
        if not (is_operator and all(isinstance(each, _PLAIN_TYPES) for each in arguments)):
            return resolve(function, arguments, keywords)
        if (key := (function, *arguments)) not in _operator_types:
            _operator_types[key] = resolve(function, arguments, keywords)
        return _operator_types[key]

    return resolve_once


@contextmanager
def replaced(owner: object, name: str, value: object) -> Iterator[None]:
    """Set an attribute for a while. The caller holds a lock against other threads."""
    usual = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, usual)
