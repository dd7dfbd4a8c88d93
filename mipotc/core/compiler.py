"""Short cuts through numba's compiler, which make compiling quicker and kernels faster.

numba optimises each function by itself, then again with all that it calls, and makes machine code of it. But a helper
is only ever inlined into a kernel, so one optimisation of the kernel does it all. The short cuts override numba's own
methods. If it renames those, they are not called, and all is merely slower.
"""

from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

_EXPORTED = (llvm.Linkage.external, llvm.Linkage.linkonce_odr)
_NO_NEGATIVE_INDEX = ("mipotc.core.", "mipotc.simulation.", "mipotc.engine.bound.", "mipotc.engine.search.")
"""In the kernels of these packages, only a constant may count from an array's end."""


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole kernel do the same work again."""
        module.data_layout = self._codegen._data_layout


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """Keep a copy for kernels to link, and leave nothing in this one to make machine code of."""
        self._shared_module = self._final_module.clone()
        for module, linkage in ((self._shared_module, "linkonce_odr"), (self._final_module, "available_externally")):
            for function in module.functions:
                if not function.is_declaration and function.linkage in _EXPORTED:
                    function.linkage = linkage


class _Lowering(Lower):
    """Leaves out the test for a negative index, which costs the event loop a third of its time."""

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        return super().lower_getitem(kind, expression, array, index, self._unsigned(index, signature))

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(array, index, value, self._unsigned(index, signature))

    def _unsigned(self, index: Any, signature: Any) -> Any:
        array, _, *value = signature.args
        never_negative = self.fndesc.modname.startswith(_NO_NEGATIVE_INDEX)
        if never_negative and isinstance(array, types.Array) and self.typeof(index.name) == types.int64:
            return signature.replace(args=(array, types.uint64, *value))
        return signature


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(NativeLowering):
    _name, lowering_class = "mipotc_lowering", _Lowering


class KernelCompiler(Compiler):
    library: type = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.passes = [(_LoweringPass if own is NativeLowering else own, text) for own, text in passes.passes]
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(KernelCompiler):
    library = _HelperLibrary
