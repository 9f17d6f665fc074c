"""The command that runs the benchmarks, and the C++ baseline. Nothing here is timed."""

import shutil

import pytest

from app.engine.model.options import Options
from app.engine.solve import solve
from app.simulation.workload import Workload, generate
from benchmarks import baseline
from benchmarks.__main__ import FOLDER, find_benchmarks, main

RUNNABLE = '"""A summary."""\nimport sys\nif __name__ == "__main__":\n    '


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "trials"
    folder.mkdir()
    (folder / "broken.py").write_text(RUNNABLE + "sys.exit(1)")
    (folder / "compares.py").write_text(RUNNABLE + 'print("compares", sys.argv[1:])  # "--release"')
    (folder / "helper.py").write_text("print('helper')")
    (folder / "plain.py").write_text(RUNNABLE + 'print("plain", sys.argv[1:])')
    return folder


def test_the_release_goes_only_to_the_benchmarks_that_compare_with_it(folder, capfd):
    main(["plain", "compares", "--release", str(FOLDER.parent)], folder)
    printed = capfd.readouterr().out
    assert "plain []" in printed
    assert f"compares ['--release', '{FOLDER.parent}']" in printed


def test_a_failure_is_reported_after_the_other_benchmarks_have_run(folder, capfd):
    with pytest.raises(SystemExit, match=r"failed: broken$"):
        main([], folder)
    printed = capfd.readouterr().out
    assert "plain []" in printed
    assert "helper" not in printed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["plain", "helper"], "no such benchmark: helper"), (["--release", "/"], "git worktree add")],
)
def test_wrong_arguments_are_refused_before_anything_runs(folder, capfd, arguments, cause):
    with pytest.raises(SystemExit):
        main(arguments, folder)
    printed = capfd.readouterr()
    assert cause in printed.err
    assert not printed.out


def test_the_real_benchmarks_are_found_without_their_helpers():
    found = find_benchmarks(FOLDER)
    assert {"pvg", "rounds"} <= found.keys()
    assert not {"serving", "bare", "release"} & found.keys()


def test_a_missing_compiler_is_named(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(SystemExit, match="no-such-compiler was not found"):
        baseline.build()


@pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
def test_the_baseline_decides_as_pvg_does(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    for workload in (Workload(100, channels=2), Workload(100, channels=2, radius_m=500, side_m=2000)):
        problem = generate(workload, seed=1)
        ours, theirs = solve(problem, Options()), baseline.run(problem)
        assert (theirs.welfare, theirs.winners) == (ours.welfare, len(ours.awards))
