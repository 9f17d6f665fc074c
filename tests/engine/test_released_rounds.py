"""A released round's scenario replays to its own result. `scripts/release_rounds.py` saves the rounds."""

import gzip
from pathlib import Path

import orjson
import pytest

from app.engine.solve import solve
from app.formats.result import result_document
from app.formats.scenario import read_scenario

SAVED = sorted((Path(__file__).parent / "released").glob("*/*.json.gz"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_released_round_replays_to_its_own_result(path):
    saved = orjson.loads(gzip.decompress(path.read_bytes()))
    problem, settings = read_scenario(orjson.dumps(saved["scenario"]))
    options = settings.to_options()
    replayed = orjson.loads(orjson.dumps(result_document(problem, options, solve(problem, options))))
    del saved["result"]["allocate_s"]
    assert as_far_as(saved["result"], replayed) == saved["result"]


def as_far_as(old, new):
    """The new value without the fields that later releases have added."""
    if isinstance(old, dict):
        return {name: as_far_as(old[name], new[name]) for name in old}
    if isinstance(old, list) and len(old) == len(new):
        return list(map(as_far_as, old, new))
    return new
