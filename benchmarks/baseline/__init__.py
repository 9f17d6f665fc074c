"""A plain PVG in C++, to time ours against. The head of `pvg.cpp` gives its input and output."""

import os
import shlex
import shutil
import subprocess
import tempfile
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from app.engine.model.problem import NO_NEEDS, Kind, Problem

SOURCE = Path(__file__).with_name("pvg.cpp")
_FLAGS = ("-O2", "-std=c++17")
_KINDS = (Kind.FIXED, Kind.WINDOW, Kind.SLICED)


class Answer(NamedTuple):
    welfare: int
    winners: int
    allocate_s: float


def build() -> Path:
    """The program, compiled into the user's cache folder unless it is there already."""
    compiler = shlex.split(os.environ.get("CXX", "")) or ["g++" if shutil.which("g++") else "clang++"]
    if not shutil.which(compiler[0]):
        raise SystemExit(
            f"The baseline needs a C++17 compiler, and {os.environ.get('CXX') or 'g++'} was not found. "
            "Install g++ or clang++ (on Debian or Ubuntu: sudo apt install g++), or name one in CXX."
        )
    command = [*compiler, *_FLAGS]
    stamp = sha256(repr(command).encode() + SOURCE.read_bytes()).hexdigest()[:16]
    program = user_cache_path("spectrum-broker", ensure_exists=True) / f"pvg-baseline-{stamp}"
    if not program.exists():
        with tempfile.TemporaryDirectory(dir=program.parent) as folder:
            draft = Path(folder, "draft")
            done = subprocess.run([*command, "-o", draft, SOURCE], capture_output=True, text=True)
            if done.returncode:
                raise SystemExit(f"{shlex.join(command)} could not compile {SOURCE}:\n{done.stderr}")
            draft.replace(program)
    return program


def run(problem: Problem) -> Answer:
    """What the baseline makes of a market. Its time leaves out reading the input."""
    done = subprocess.run([build()], input=_input(problem), stdout=subprocess.PIPE, text=True, check=True)
    welfare, winners, seconds = done.stdout.split()
    return Answer(int(welfare), int(winners), float(seconds))


def _input(problem: Problem) -> str:
    channels, bids = problem.channels, problem.bids
    if (
        problem.leases
        or problem.conflicts is not None
        or any(one.reserve_per_hour or one.area or one.max_eirp_dbm is not None for one in channels)
        or any(bid.needs != NO_NEEDS or bid.all_of or bid.one_of or bid.radius_m for bid in bids)
        or (problem.radius_m and not all(bid.location for bid in bids))
    ):
        raise ValueError(
            "The baseline knows only the paper's model: plain bids and channels, and one radius."
        )
    zero = min([bid.start for bid in bids] + [start for one in channels for start, _ in one.availability])
    words = [len(channels), len(bids), problem.radius_m or 0]
    for channel in channels:
        words += [len(channel.availability), *(time - zero for span in channel.availability for time in span)]
    for bid in bids:
        words += [_KINDS.index(bid.kind), bid.value, bid.start - zero, bid.end - zero, bid.duration]
        words += bid.location or (0, 0)
    return " ".join(map(str, words))
