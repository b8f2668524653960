"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Any stride and any alignment, so that one compilation reads every point layout in place.
FIELD = "Array(f4, 1, 'A', readonly=True, aligned=False)"

# Not "nnan" or "ninf": clouds are full of both.
_FAST_MATH = {"contract", "arcp", "nsz", "reassoc"}


def kernel(signature: str | None = None) -> Callable[[F], F]:
    """A decorator that compiles a function with Numba, and caches the result.

    With a signature, it compiles on import. Without one, it compiles along with its caller.
    """
    jit: Any = numba.njit
    options = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH}
    return cast("Callable[[F], F]", jit(signature, **options))
