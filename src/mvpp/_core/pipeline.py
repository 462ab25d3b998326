"""Numba's compiler, without the work that it does twice or that mvpp's kernels do not need.

This is the only module that reaches into numba. `compiled` has the decorators that use it.
"""

import gc
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from numba import njit, types
from numba.core import compiler
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


def _flags(options: Mapping[str, Any], kind: type[compiler.Flags] = compiler.Flags) -> Any:
    flags = kind()
    cpu_target.options.parse_as_flags(flags, {**options, "nopython": True})
    return flags


class _SharedFlags(compiler.Flags):
    """Numba looks these up for every operator, and is slow to hash and compare them."""

    __hash__, __eq__ = object.__hash__, object.__eq__


# Numba compiles its own functions, such as `max`, anew for each set of flags that it meets.
_SHARED = _flags({"error_model": "numpy"}, _SharedFlags)


class _InnerLibrary(JITCodeLibrary):
    """Each kernel optimises and assembles its own copy of all that it calls."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Pipeline(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # compiling makes millions of objects, and frees few
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        run = passes.run

        def run_with_shared_flags(state: Any) -> None:
            with ConfigStack().enter(_SHARED):
                run(state)

        passes.run = run_with_shared_flags
        return [passes]


class _Cache(FunctionCache):
    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next start's time
            super().save_overload(signature, compiled)


def dispatcher(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """`function`, compiled on first use and kept on disk; `options` are as for `njit`."""
    compiled = njit(pipeline_class=_Pipeline, **options)(function)
    with suppress(RuntimeError):  # no folder for the cache can be written to
        compiled._cache = _Cache(function)
    return compiled


def register_inner(function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """Let kernels call `function`, with arguments by position; `options` are as for `njit`."""

    @cache
    def translated(arguments: tuple[Any, ...]) -> Any:
        flags = _flags(options)
        flags.no_compile = flags.no_cpython_wrapper = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        library = _InnerLibrary(contexts[1].codegen(), function.__qualname__)
        return _Pipeline(*contexts, library, arguments, None, flags, {}).compile_extra(function)

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            return translated(tuple(map(types.unliteral, arguments))).signature

    infer_global(function, types.Function(Template))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = translated(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)
