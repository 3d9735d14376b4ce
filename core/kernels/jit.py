"""The decorators behind every kernel."""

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

# Without numba's runtime nothing can be allocated in a kernel, but no reference is counted either, which
# otherwise costs many times the work itself. This flag and the two libraries below use numba's internals:
# numba is pinned, and the benchmarks of the decoder and of the first start guard them.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Fragment(JITCodeLibrary):  # type: ignore[misc]
    """The code of one inner function, left raw until an entry links it.

    numba would optimise it and make machine code of it, with all that it calls, only to do so again in each
    caller. That takes most of the time of a first start.
    """

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """An entry's code, with each fragment that it reaches."""

    def finalize(self) -> None:
        libraries = self._linking_libraries
        for library in libraries:
            if isinstance(library, _Fragment):
                libraries += [it for it in library._linking_libraries if it not in libraries]
        self._own = {it.name for it in self._final_module.functions if not it.is_declaration}
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Once, as a closed whole, and without the loop transformations, which gain nothing here."""
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in self._own:
                function.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


def _compiling_to(library: type[JITCodeLibrary]) -> type[Compiler]:
    class Pipeline(Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
            self.state.library.enable_object_caching()
            return super().define_pipelines()

    return Pipeline


def _inner(function: F, forceinline: bool) -> F:
    compiled = numba.njit(
        function,
        no_cpython_wrapper=True,
        pipeline_class=_compiling_to(_Fragment),
        forceinline=forceinline,
        **_OPTIONS,
    )
    # Otherwise it is compiled once more for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template(tuple(map(types.unliteral, given)), named)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """A small function that is compiled into the kernels that call it."""
    return _inner(function, forceinline=True)


def subroutine(function: F) -> F:
    """A kernel too large or too rarely run to copy into each caller."""
    return _inner(function, forceinline=False)


def entry(function: F) -> F:
    """A kernel that Python calls. It is compiled once and kept on disk."""
    # numba reads the setting when it decorates. It is put back, since it belongs to the host program.
    folder = cache_folder(Path(function.__code__.co_filename))
    setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(F, numba.njit(function, cache=True, pipeline_class=_compiling_to(_Whole), **_OPTIONS))
    finally:
        numba.config.CACHE_DIR = setting


class _Announcer(event.Listener):  # type: ignore[misc]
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


event.register("numba:compile", _Announcer())
