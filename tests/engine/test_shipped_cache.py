import pytest
from numba import config
from numba.core.caching import UserProvidedCacheLocator

from app.engine.kernels.jit import kernel
from app.engine.kernels.shipped_cache import Locator

pytestmark = pytest.mark.slow


def twice(number):
    return 2 * number


def test_a_kernel_is_loaded_from_a_folder_that_cannot_be_written_to(monkeypatch, tmp_path):
    def read_only(_):
        raise PermissionError

    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(config, "CACHE_LOCATOR_CLASSES", f"{Locator.__module__}.{Locator.__name__}")
    assert kernel(twice)(1) == 2
    monkeypatch.setattr(UserProvidedCacheLocator, "ensure_cache_path", read_only)  # root could write anywhere
    loaded = kernel(twice)
    assert loaded(2) == 4
    assert (len(loaded.stats.cache_hits), len(loaded.stats.cache_misses)) == (1, 0)
    assert loaded.stats.cache_path.startswith(str(tmp_path))
