"""Run the benchmarks, one after another. Each prints Markdown tables.

Leave the machine idle meanwhile. All of them together take hours. For a benchmark's own options, run it
alone, as `python -m benchmarks.NAME`.

Some compare this code with the release 8743e05, given a checkout of it. To make one beside this folder:

    git worktree add --detach ../release 8743e05
    python -m benchmarks --release ../release
    git worktree remove --force ../release

The checkout needs no installing: it is run with this Python and its libraries.
"""

import argparse
import ast
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from benchmarks.release import checkout

FOLDER = Path(__file__).parent


class Benchmark(NamedTuple):
    summary: str
    compares: bool  # whether it takes --release


def find_benchmarks(folder: Path) -> dict[str, Benchmark]:
    """The modules that can be run. They are read and not imported, since some start work on import."""
    found = {}
    for path in sorted(folder.glob("[!_]*.py")):
        source = path.read_text(encoding="utf-8")
        if '\nif __name__ == "__main__":' in source:
            summary = (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]
            found[path.stem] = Benchmark(summary, compares='"--release"' in source)
    return found


def main(argv: list[str] | None = None, folder: Path = FOLDER) -> None:
    benchmarks = find_benchmarks(folder)
    listing = (f"  {name + '*' * one.compares:<16}{one.summary}" for name, one in benchmarks.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(["benchmarks (* compares with the release):", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="the benchmarks to run; all by default")
    parser.add_argument("--release", type=checkout, metavar="PATH", help="a checkout of the release")
    arguments = parser.parse_args(argv)
    if unknown := [name for name in arguments.names if name not in benchmarks]:
        parser.error(f"no such benchmark: {', '.join(unknown)}. Choose from {', '.join(benchmarks)}")

    failed = []
    for name in arguments.names or benchmarks:
        print(f"\n## {name}\n", flush=True)
        command = [sys.executable, "-m", f"{folder.name}.{name}"]
        if arguments.release and benchmarks[name].compares:
            command += ["--release", str(arguments.release)]
        if subprocess.run(command, cwd=folder.parent).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"These benchmarks failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
