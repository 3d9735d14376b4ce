"""The decorators that compile kernels with numba.

Python calls only an `entry`. The functions that an entry calls are each a `kernel`, which is always inlined,
or a `subroutine`, which need not be.
"""

import logging
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core import event, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from core.kernels.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger("plantwin")

# Without numba's runtime (`_nrt`) a kernel can allocate nothing. But it counts no references either, which
# would cost many times the work itself. This flag and the two libraries below use numba's internals. So
# numba is pinned, and the benchmarks of the decoder and of the first start guard them.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of one inner function, which is left unoptimised until an entry links it.

    numba would optimise it and make machine code of it, with all that it calls, only to do so again in each
    caller. That would take most of the time of a first start.
    """

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of an entry, linked with that of every inner function that it reaches."""

    def finalize(self) -> None:
        libraries = self._linking_libraries
        for library in libraries:
            if isinstance(library, _InnerLibrary):
                libraries += [callee for callee in library._linking_libraries if callee not in libraries]
        functions = self._final_module.functions
        self._exported = {function.name for function in functions if not function.is_declaration}
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Optimises the code once, as a closed whole. Loop transformations gain nothing here."""
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in self._exported:
                function.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = False
        tuning.loop_vectorization = False
        tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


def _pipeline_for(library: type[JITCodeLibrary]) -> type[Compiler]:
    """Returns a numba pipeline that puts its code into this kind of library."""

    class Pipeline(Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
            self.state.library.enable_object_caching()
            return super().define_pipelines()

    return Pipeline


def _compile_inner(function: F, forceinline: bool) -> F:
    compiled = numba.njit(
        function,
        no_cpython_wrapper=True,
        pipeline_class=_pipeline_for(_InnerLibrary),
        forceinline=forceinline,
        **_OPTIONS,
    )
    # With literal types it would be compiled once more for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, kwargs: template(tuple(map(types.unliteral, args)), kwargs)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Marks a small function that is inlined into its callers, so that a call costs nothing."""
    return _compile_inner(function, forceinline=True)


def subroutine(function: F) -> F:
    """Marks a kernel that is too large, or too rarely run, to be copied into each caller."""
    return _compile_inner(function, forceinline=False)


def entry(function: F) -> F:
    """Marks a kernel that Python calls. It is compiled once and kept on disk."""
    # numba reads the setting when it decorates. It is put back, since it belongs to the host program.
    folder = cache_folder(Path(function.__code__.co_filename))
    host_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        pipeline = _pipeline_for(_EntryLibrary)
        return cast(F, numba.njit(function, cache=True, pipeline_class=pipeline, **_OPTIONS))
    finally:
        numba.config.CACHE_DIR = host_setting


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Tells the user why the first start is slow."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.announced = True
            log.warning(
                "Compiling the scheduler for this machine. This happens once and takes about a minute."
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
