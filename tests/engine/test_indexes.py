"""The compiled PVG's indexes change its speed, and never an award."""

from fractions import Fraction

import pytest

from app.engine.allocators.pvg import plain
from app.engine.allocators.pvg.compiled import params, run
from tests.support.grouped_markets import with_groups
from tests.support.hard_markets import shaped_market, varied_market
from tests.support.interfering_markets import MODELS
from tests.support.markets import BETAS

pytestmark = pytest.mark.slow

# With these a small market wakes cells in mid-round, splits chunks, and fills the memo.
EAGER = {"DENSE_BIDS": 2, "COPY_EFFORT": 5, "CHUNK_ENTRIES": 3, "LONG_WINDOW": 1, "STRETCHES": 2}
NO_INDEXES = dict.fromkeys(["COPY_EFFORT", "LONG_WINDOW", "CENTRAL_USERS", "FEW_RIVALS"], 2**40)


def tune(monkeypatch, values):
    for name, value in values.items():
        monkeypatch.setattr(params, name, value)


@pytest.fixture
def boards(monkeypatch):
    """The board of each run, as it was left."""
    seen, held = [], run._held
    monkeypatch.setattr(run, "_held", lambda board, order: seen.append(board) or held(board, order))
    return seen


def awake(board):
    return int(board.tally.view()["awake"][0])


def stretches(board):
    return int(board.memo.pool.view()["used"][0])


def effort(board):
    return int(board.tally.view()["effort"][0])


def test_eager_indexes_give_the_plain_awards(monkeypatch, boards):
    tune(monkeypatch, EAGER)
    for seed in range(240):
        tune(monkeypatch, {"CENTRAL_USERS": 1 + 100 * (seed % 2), "FEW_RIVALS": 2 * (seed % 11 // 4)})
        problem, beta = varied_market(seed), BETAS[seed % 4]
        problem = MODELS[seed // 2 % 2](problem, seed) if seed % 7 < 2 else problem
        problem = with_groups(problem, seed) if seed % 5 < 2 else problem
        assert run.pvg(problem, beta) == plain.pvg(problem, beta), seed
    assert sum(awake(board) > 0 for board in boards) > 50
    assert sum(board.layout.unrolls_market for board in boards) > 30
    assert sum(stretches(board) > 0 for board in boards) > 50


@pytest.mark.parametrize(
    "name",
    [
        "one hour, a village",
        "one hour, unequal radii",
        "one hour, 30 listed sites",
        "oversold wide windows",
        "oversold wide windows, a village",
        "oversold wide windows, wide bids",
        "oversold wide windows, packages of three",
        "windows that can pre-empt anywhere",
    ],
)
def test_a_market_too_large_for_the_plain_version_gets_the_same_awards_without_indexes(
    monkeypatch, boards, name
):
    problem = shaped_market(name, 2000)
    tune(monkeypatch, {"SLEEPING_PAIRS": 4000, "COPY_EFFORT": 5, "CHUNK_ENTRIES": 8})
    indexed = run.pvg(problem, Fraction(1))
    assert awake(boards[-1]) + stretches(boards[-1]) > 0
    tune(monkeypatch, NO_INDEXES)
    assert run.pvg(problem, Fraction(1)) == indexed
    assert awake(boards[-1]) + stretches(boards[-1]) == 0


@pytest.mark.parametrize(
    "name", ["wide windows, a village", "a huge sliced bid over tiny winners, a village"]
)
def test_a_crowded_place_whose_bids_are_apart_in_time_copies_no_slots(boards, name):
    run.pvg(shaped_market(name, 6000), Fraction(1))
    assert len(boards[-1].layout.dense) > 10
    assert awake(boards[-1]) == 0


def test_wide_losers_are_not_searched_one_by_one_after_each_pre_emption(boards):
    for bids in (600, 2400):
        run.pvg(shaped_market("many pre-emptions beside wide losers", bids), Fraction(1))
    assert effort(boards[1]) < 5 * effort(boards[0])
