"""Two short cuts through numba's compiler, which together halve the first wait.

numba optimises each function by itself, then again with all that it calls, and makes machine code of it. But a helper
is only ever inlined into a kernel, so one optimisation of the kernel does it all. The short cuts override private
methods. If numba renames those, they are not called, and compiling is merely slower.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_EXPORTED = (llvm.Linkage.external, llvm.Linkage.linkonce_odr)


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


class KernelCompiler(Compiler):
    library: type = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(KernelCompiler):
    library = _HelperLibrary
