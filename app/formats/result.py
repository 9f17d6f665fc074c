"""The result file: what one round decided."""

from typing import Any

from app.engine.model.options import Options
from app.engine.model.problem import Problem
from app.engine.model.result import Result
from app.formats.money import format_money
from app.formats.times import format_intervals


def result_document(problem: Problem, options: Options, result: Result) -> dict[str, Any]:
    bound = result.allocation.upper_bound
    return {
        "allocator": options.allocator,
        "welfare": format_money(result.welfare),
        "revenue": format_money(result.revenue),
        "upper_bound": None if bound is None else format_money(bound),
        "optimal": result.allocation.optimal,
        "utilisation": round(result.utilisation, 6),
        "allocate_s": round(result.allocate_s, 6),
        "awards": written_awards(problem, result),
        "losers": [{"ref": problem.bids[j].ref, "reason": reason} for j, reason in result.losers.items()],
    }


def written_awards(problem: Problem, result: Result) -> list[dict[str, Any]]:
    return [
        {
            "ref": problem.bids[award.bid].ref,
            "channel": problem.channels[award.channels[0]].name,
            "channels": [problem.channels[number].name for number in award.channels],
            "price": format_money(price),
            "slots": format_intervals(award.slots),
        }
        for award, price in zip(result.awards, result.prices, strict=True)
    ]
