import os
import subprocess
import sys

import pytest

from tests.support.cases import ROOT

pytestmark = pytest.mark.slow

OUTER = """
from app.engine.kernels.jit import kernel
from toy.middle import step
@kernel
def outer():
    return step()
"""
MIDDLE = """
from app.engine.kernels.jit import inner
from toy import constants
@inner
def step():
    return constants.ANSWER
"""


@pytest.fixture
def toy(tmp_path):
    (folder := tmp_path / "toy").mkdir()
    for name, text in {"__init__": "", "outer": OUTER, "middle": MIDDLE, "constants": "ANSWER = 1"}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def answer_and_cache_hits(toy, **settings):
    script = "from toy.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    env = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": ""} | settings
    return subprocess.check_output([sys.executable, "-Bc", script], cwd=toy.parent, env=env).split()


def test_cached_code_is_used_until_anything_that_it_imports_changes(toy):
    assert answer_and_cache_hits(toy) == [b"1", b"0"]
    assert answer_and_cache_hits(toy) == [b"1", b"1"]
    (toy / "constants.py").write_text("ANSWER = 2")
    assert answer_and_cache_hits(toy) == [b"2", b"0"]


def test_a_kernel_runs_when_no_cache_folder_can_be_made(toy):
    (blocked := toy / "__pycache__").touch()  # a file in the way stops root too
    assert answer_and_cache_hits(toy, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == [b"1", b"0"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:40] + bytes(64) + data[104:]],
    ids=["empty", "cut short", "zeros inside"],
)
def test_a_damaged_cache_is_compiled_anew_and_mended(toy, suffix, damage):
    answer_and_cache_hits(toy)
    [path] = toy.glob(f"__pycache__/*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert answer_and_cache_hits(toy) == [b"1", b"0"]
    assert answer_and_cache_hits(toy) == [b"1", b"1"]


def test_the_kernels_run_uncompiled_for_a_debugger():
    script = """
from app.engine.model.options import Allocator, Options
from app.engine.solve import solve
from tests.support.grouped_markets import asking, band
from app.engine.model.problem import Problem
bids = asking(4, 0, 1), asking(7, 0, 2, hz=20)
print(solve(Problem(band(2, (0, 9)), bids), Options(Allocator.BEST, time_limit_s=60)).welfare)
"""
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output([sys.executable, "-Wignore", "-c", script], cwd=ROOT, env=env) == b"7\n"
