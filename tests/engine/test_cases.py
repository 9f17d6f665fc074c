from fractions import Fraction

import pytest

from app.engine.model.options import Allocator, Options
from app.engine.solve import solve
from app.formats.result import result_document
from app.formats.scenario import read_scenario
from tests.support.cases import NAMES, case, without_prices


@pytest.mark.parametrize("small", [True, False], ids=["plain", "compiled"])
@pytest.mark.parametrize("name", NAMES)
def test_a_known_scenario_gives_its_known_awards(name, small, monkeypatch):
    monkeypatch.setattr("app.engine.allocators.pvg.allocator.is_small", lambda problem: small)
    path, expected = case(name)
    problem, _ = read_scenario(path.read_bytes())
    for run in expected["runs"]:
        options = Options(Allocator(run["allocator"]), Fraction(str(run["beta"])))
        result = result_document(problem, options, solve(problem, options))
        assert result["welfare"] == run["welfare"]
        assert without_prices(result["awards"]) == run["awards"]
