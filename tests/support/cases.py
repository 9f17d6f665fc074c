"""Scenarios with known results. Large ones, and those made from others' data, are kept outside."""

import gzip
import json
from pathlib import Path

import pytest

from app.formats.scenario import read_scenario

ROOT = Path(__file__).parents[2]
OUTSIDE = ROOT.parent / "shared"
_FOLDERS = (ROOT / "tests" / "cases", OUTSIDE / "cases")

NAMES = [
    *sorted(path.name.removesuffix(".expected.json") for path in _FOLDERS[0].glob("*.expected.json")),
    "beta-one-chain",
    "real-antenna-week",
    "real-measured-band",
]


def case(name):
    """The scenario's path and its expected results."""
    for folder in _FOLDERS:
        if (path := folder / f"{name}.json").exists():
            return path, json.loads(path.with_suffix(".expected.json").read_text())
    return pytest.skip(f"{name} is not distributed with the project")


def outside_market(name):
    if not (path := OUTSIDE / "markets" / f"{name}.json.gz").exists():
        pytest.skip(f"{name} is not distributed with the project")
    return read_scenario(gzip.decompress(path.read_bytes()))[0]


def without_prices(awards):
    return [{key: award[key] for key in ("ref", "channel", "slots")} for award in awards]
