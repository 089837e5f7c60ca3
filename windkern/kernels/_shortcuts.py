"""Two ways to spare Numba work, and the only code that relies on Numba's inner classes.

Neither changes a result. A release of Numba that they were not tried on goes without them.
"""

import types
from typing import Any

import numba
from numba.core import caching, codegen, compiler, registry
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

#: Raise this once the tests pass on a newer Numba.
IS_TRIED = tuple(numba.version_info.short) <= (0, 68)


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is only ever linked into a loop, and optimised there."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.flags.no_compile = True
        self.state.library = _Unoptimised(self.state.targetctx.codegen(), "part")


class _Part(registry.CPUDispatcher):  # type: ignore[misc]
    """A scalar as loops see it: with no machine code of its own, and no way in from Python."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # Else each integer constant among the arguments would get a twin.
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def add_overload(self, result: Any) -> None:
        # Parts count no references, so an array that one returned would be freed too early.
        if self.targetctx.data_model_manager[result.signature.return_type].contains_nrt_meminfo():
            raise TypeError(f"{self.py_func.__name__} is a scalar, and must return no array")
        result = result._replace(entry_point=object())
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result


_PART_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
_namespaces: dict[str, dict[str, Any]] = {}
_parts: dict[Any, _Part] = {}


def _with_parts(names: dict[str, Any]) -> dict[str, Any]:
    """A copy of a module's names, with a `_Part` for each scalar."""
    if names["__name__"] not in _namespaces:
        copy = _namespaces[names["__name__"]] = dict(names)
        for name, value in names.items():
            if isinstance(value, registry.CPUDispatcher):
                copy[name] = _part(value)
    return _namespaces[names["__name__"]]


def _part(scalar: Any) -> _Part:
    names = _with_parts(scalar.py_func.__globals__)
    if scalar not in _parts:
        function = types.FunctionType(scalar.py_func.__code__, names)
        function.__defaults__ = scalar.py_func.__defaults__
        options = scalar.targetoptions | _PART_OPTIONS
        _parts[scalar] = _Part(function, targetoptions=options, pipeline_class=_PartCompiler)
    return _parts[scalar]


def names_for_loop(names: dict[str, Any]) -> dict[str, Any]:
    """The globals to compile a loop with.

    Numba would optimise each scalar alone, make machine code and two wrappers for it, and then
    optimise it again in every caller. That doubles the time.
    """
    if not IS_TRIED:
        return names
    with global_compiler_lock:
        return _with_parts(names)


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it needs to compile, and scipy.linalg with it.
        rtsys.initialize(context)
        return self._load_overload(signature, context)


def enable_caching(dispatcher: Any) -> None:
    """As ``cache=True``, but a process that only loads loops starts sooner."""
    if IS_TRIED:
        dispatcher._cache = _QuickCache(dispatcher.py_func)
    else:
        dispatcher.enable_caching()
