"""How numba kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from riskcore._version import __version__

_F = TypeVar("_F", bound=Callable[..., Any])
# Fused multiply-add, but no reordering: a result must not depend on its point's place in a batch.
OPTIONS = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing all that numba could compile, SciPy's linear algebra included.

    The code needs only numba's runtime, and on a miss the compiler makes those imports itself.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # Numba checks only the kernel's own file, so an upgrade that changed what it calls would keep the old code.
        return (*super()._index_key(sig, codegen), __version__)


def kernel(function: _F) -> _F:
    """Compile a function that Python calls. It releases the GIL, and is cached wherever a folder can be written."""
    compiled = njit(**OPTIONS)(function)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache is writable.
        compiled._cache = _QuickCache(function)
    return compiled
