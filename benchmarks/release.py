"""A checkout of the release, which some benchmarks measure beside this code."""

import argparse
from pathlib import Path


def checkout(text: str) -> Path:
    """The type of a `--release` argument."""
    path = Path(text).resolve()
    if not (path / "app" / "cli").is_dir():
        raise argparse.ArgumentTypeError(
            f"{text} is no checkout of the broker. Make one with `git worktree add --detach PATH 8743e05`"
        )
    return path
