"""Compiled kernels that come with an installation and cannot be changed, as in the container image."""

from collections.abc import Callable
from typing import Any, Self

from numba import config
from numba.core.caching import UserProvidedCacheLocator


class Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """Finds kernels in NUMBA_CACHE_DIR even if it is read-only, where Numba's own would compile them again.

    Give this class's full name in NUMBA_CACHE_LOCATOR_CLASSES.
    """

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> Self | None:
        return cls(py_func, py_file) if config.CACHE_DIR else None
