"""The Makefile, the package's metadata, the lock file and the manual agree on which Pythons work."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.specifiers import SpecifierSet
from packaging.tags import compatible_tags, cpython_tags
from packaging.utils import parse_wheel_filename

from tests.support.cases import ROOT

pytestmark = pytest.mark.slow

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
MINORS = range(9, 20)
ALLOWED = [minor for minor in MINORS if f"3.{minor}.0" in SpecifierSet(PROJECT["requires-python"])]
RANGE = f"Python 3.{ALLOWED[0]} to 3.{ALLOWED[-1]}"

# This Python, reporting another version or build. Not every version can be installed where the tests run.
STAND_IN = """#!{python} -IS
import platform, sys, sysconfig
if sys.argv[1] == "--version":
    print("Python 3.{minor}.0")
    sys.exit()
sys.version_info, sys.executable = (3, {minor}, 0, "final", 0), sys.argv[0]
platform.python_implementation = lambda: {implementation!r}
sysconfig.get_config_var = {{"Py_GIL_DISABLED": {free_threaded}}}.get
exec(sys.argv[2])
"""


class Machine:
    """A checkout whose uv and broker only repeat their arguments, and a PATH with no Python on it."""

    def __init__(self, folder):
        self.folder = folder
        makefile = shutil.copy(ROOT / "Makefile", folder)
        uv_version = re.search(r"UV_VERSION := (\S+)", (folder / makefile).read_text())[1]
        self._add(f".tools/uv-{uv_version}/bin/uv", '#!/bin/sh\necho "uv $*"')
        self._add(".venv/bin/spectrum-broker", '#!/bin/sh\necho "broker $*"')

    def _add(self, name, script):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(script)
        path.chmod(0o755)
        return str(path)

    def install(self, name, minor, implementation="CPython", free_threaded=0):
        build = {"minor": minor, "implementation": implementation, "free_threaded": free_threaded}
        return self._add(name, STAND_IN.format(python=os.path.realpath(sys.executable), **build))

    def make_run(self, *arguments):
        env = {"PATH": str(self.folder / "bin"), "HOME": str(self.folder / "my home")}
        command = [shutil.which("make"), "run", *arguments]
        return subprocess.run(command, cwd=self.folder, env=env, capture_output=True, text=True)

    def chosen(self, *arguments):
        done = self.make_run(*arguments)
        assert "broker serve" in done.stdout, done.stderr
        return str(self.folder / re.search(r"--python (.*) --no-dev", done.stdout)[1])


@pytest.fixture
def machine(tmp_path):
    if not shutil.which("make"):
        pytest.skip("make is not installed")
    return Machine(tmp_path)


def test_make_accepts_the_versions_that_pip_accepts(machine):
    def accepted(minor):
        machine.install("bin/python3", minor)
        return machine.make_run().returncode == 0

    assert [minor for minor in MINORS if accepted(minor)] == ALLOWED


@pytest.mark.parametrize(
    "name",
    [*(f"bin/python3.{minor}" for minor in range(11, 15)), "my home/.pyenv/versions/3.12.1/bin/python3"],
)
def test_make_passes_over_a_python_that_is_too_new(name, machine):
    machine.install("bin/python3", 15)
    fitting = machine.install(name, 12)
    assert machine.chosen() == fitting


@pytest.mark.parametrize("build", [{"free_threaded": 1}, {"implementation": "PyPy"}])
def test_make_passes_over_a_build_that_has_no_wheels(build, machine):
    machine.install("bin/python3", 13, **build)
    fitting = machine.install("bin/python3.14", 14)
    assert machine.chosen() == fitting


def test_an_environment_keeps_its_python_only_if_that_fits(machine):
    system = machine.install("bin/python3", 13)
    own = machine.install(".venv/bin/python", 12)
    assert machine.chosen() == own
    machine.install(".venv/bin/python", 15)  # as a failed install leaves it
    assert machine.chosen() == system


def test_a_named_python_is_used_or_refused_but_never_replaced(machine):
    machine.install("bin/python3", 13)
    named = machine.install("my pythons/python", 12)
    assert machine.chosen(f"PYTHON={named}") == named
    machine.install("my pythons/python", 15)
    refused = machine.make_run(f"PYTHON={named}")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert f"{named} is Python 3.15.0" in refused.stderr


@pytest.mark.parametrize(
    ("minor", "found"), [(15, "Python 3.15.0"), (10, "Python 3.10.0"), (None, "missing")]
)
def test_with_no_python_that_fits_make_installs_nothing_and_says_what_is_needed(minor, found, machine):
    if minor:
        machine.install("bin/python3", minor)
    refused = machine.make_run()
    assert (refused.returncode, refused.stdout) == (2, "")
    for part in (f"{RANGE} is needed", f"python3 is {found}", "make run PYTHON="):
        assert part in refused.stderr


@pytest.mark.parametrize("machine_type", ["x86_64", "aarch64"])
def test_every_allowed_python_has_a_linux_wheel_of_each_dependency(machine_type):
    packages = tomllib.loads((ROOT / "uv.lock").read_text())["package"]
    wheels = [
        (package["name"], parse_wheel_filename(wheel["url"].rpartition("/")[2])[3])
        for package in packages
        for wheel in package.get("wheels", [])
    ]
    needed = {re.match(r"[\w-]+", dependency)[0] for dependency in PROJECT["dependencies"]} | {
        "psycopg-binary"
    }
    platforms = [f"manylinux_2_{glibc}_{machine_type}" for glibc in range(5, 37)]
    for minor in ALLOWED:
        usable = {
            *cpython_tags((3, minor), [f"cp3{minor}"], platforms),
            *compatible_tags((3, minor), platforms=platforms),
        }
        assert needed - {name for name, tags in wheels if tags & usable} == set(), f"Python 3.{minor}"


@pytest.mark.parametrize("page", ["README.md", "docs/getting-started.md"])
def test_the_manual_states_the_range(page):
    assert RANGE in (ROOT / page).read_text()
