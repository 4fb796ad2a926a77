"""Every use of numba's private parts. They only shorten compiling.

`with_numba.py` imports this file on the tested versions of numba alone. `benchmarks/start.py` measures each part.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    """numba would optimise and translate each function by itself, and again in every caller. Once is enough."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for linked, own in zip(self._shared_module.functions, self._final_module.functions, strict=True):
            if not own.is_declaration:
                linked.linkage, own.linkage = "linkonce_odr", "available_externally"


class _HelperCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


def _widened(kind: Any) -> Any:
    """numba would compile a helper again for each constant that it is called with, and each width of integer."""
    plain = numba.types.unliteral(kind)
    return numba.int64 if plain in numba.types.signed_domain else plain


def options() -> dict[str, Any]:
    """No reference counting, and no machine code."""
    return {"_nrt": False, "pipeline_class": _HelperCompiler}


def with_one_signature(dispatcher: Any) -> Any:
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(_widened, args)), keywords)
    return dispatcher
