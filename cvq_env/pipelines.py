"""Numba's compiler, without the work that our kernels gain nothing from.

The classes here override numba's internals. With a version of numba that they were not written
for, its own pipeline runs instead: the results are the same, and compiling takes longer.
"""

import gc
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_KNOWN = numba.version_info.short == (0, 68)
# They inline closures and comprehensions, and fuse array expressions.
_NEEDLESS = ("inline_closure_likes", "nopython_rewrites")


class _CalleeLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds a function only to be linked into its callers, which optimise and assemble it.

    Numba would otherwise do both again at each level of calls.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True
        self._codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _ShortLoopLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Optimises once, and neither unrolls nor vectorises: loops over one airport are too short."""

    _optimize_functions = _CalleeLibrary._optimize_functions

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.slp_vectorization = False
        tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _LeanCompiler(Compiler):  # type: ignore[misc]
    """Leaves out the passes that do nothing for a kernel that allocates nothing."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        if _KNOWN and not self.state.flags.nrt:
            pipeline.passes = [each for each in pipeline.passes if each[0].name() not in _NEEDLESS]
        return [pipeline]


class CalleeCompiler(_LeanCompiler):
    """Compiles a kernel for other kernels to call."""

    def compile_extra(self, function: Any) -> Any:
        """Compile `function`, and return numba's result."""
        if _KNOWN:
            self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


class EntryCompiler(_LeanCompiler):
    """Compiles a kernel for Python to call."""

    def compile_extra(self, function: Any) -> Any:
        """Compile `function`, and return numba's result."""
        # A kernel that allocates needs numba's own passes, which prune its reference counting.
        if _KNOWN and not self.state.flags.nrt:
            codegen = self.state.targetctx.codegen()
            self.state.library = _ShortLoopLibrary(codegen, function.__name__)
            self.state.library.enable_object_caching()
        # The compiler makes millions of objects that stay alive until it ends.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()
