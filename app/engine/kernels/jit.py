"""How the engine's hot loops are compiled. Importing this loads Numba, which a small round must not do."""

import pickle
import re
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and keep the code on disk if any cache folder is writable."""
    compiled = njit(nogil=True)(function)
    with suppress(RuntimeError):  # Numba found no folder: beside the source, the user's, or NUMBA_CACHE_DIR.
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """A step that only kernels call. It may take a slice of an array, but not make or return an array.

    Such a step needs no wrapper for Python and no reference counts. With named tuples of arrays as
    arguments, those are most of the time to compile it and to run it.
    """
    return cast(Function, register_jitable(_nrt=False, no_cfunc_wrapper=True)(function))


def inlined(function: Function) -> Function:
    """An `inner` step that is copied into its callers, because the hottest loops call it."""
    return cast(Function, register_jitable(_nrt=False, no_cfunc_wrapper=True, forceinline=True)(function))


class _Cache(FunctionCache):
    """Numba watches only a kernel's own file, though the code holds its callees and constants too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _fingerprint(function.__module__)
        # The stamp is in the name too, so that two versions which run at once never read each other's files.
        self._cache_file = _CheckedFiles(self.cache_path, f"{self._impl.filename_base}.{stamp}", stamp)

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):  # A full disk costs the next process time, but must not fail this round.
            super().save_overload(sig, data)


class _CheckedFiles(IndexDataCacheFile):
    """A file that is damaged, as by a power cut, counts as missing. The code is compiled and saved anew."""

    def _load_index(self) -> object:
        with suppress(Exception):  # Unpickling damaged bytes can raise nearly anything.
            return super()._load_index()
        return {}

    def _save_data(self, name: str, data: object) -> None:
        # zlib is here for its checksum: damaged machine code would load without complaint, and then crash.
        super()._save_data(name, zlib.compress(self._dump(data), 0))

    def _load_data(self, name: str) -> object:
        with suppress(Exception):
            return pickle.loads(zlib.decompress(super()._load_data(name)))
        return None


@cache
def _fingerprint(module: str) -> str:
    """A hash of the module and of all that it imports from its own package, however indirectly."""
    package = module.partition(".")[0]
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = getattr(sys.modules.get(name), "__file__", None)
        if path and name not in sources and name.partition(".")[0] == package:
            sources[name] = Path(path).read_text(encoding="utf-8")
            for origin, names in _IMPORT.findall(sources[name]):
                waiting += [origin, *(f"{origin}.{member}" for member in re.findall(r"\w+", names))]
    return sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]
