"""A round's result, for people."""

from collections import Counter
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table

ROWS_SHOWN = 50
SLOTS_SHOWN = 6


def print_result(result: dict[str, Any]) -> None:
    # Labels are users' text: with markup on, a ref such as [red] would be obeyed rather than shown.
    console = Console(markup=False, emoji=False, highlight=False)
    awards, losers = result["awards"], result["losers"]
    if awards:
        table = _table("Winner", "Channel", Column("Price", justify="right"), "Slots (UTC)")
        for award in awards[:ROWS_SHOWN]:
            slots = [_span(slot["start"], slot["end"]) for slot in award["slots"][:SLOTS_SHOWN]]
            slots += ["..."] * (len(award["slots"]) > SLOTS_SHOWN)
            table.add_row(award["ref"], award["channel"], award["price"], "\n".join(slots))
        console.print(table)
    if losers:
        table = _table("Loser", "Reason")
        for loser in losers[:ROWS_SHOWN]:
            table.add_row(loser["ref"], loser["reason"])
        console.print(table)
    if max(len(awards), len(losers)) > ROWS_SHOWN:
        reasons = Counter(loser["reason"] for loser in losers).most_common()
        console.print(f"A table shows its first {ROWS_SHOWN} rows; --json gives all.")
        console.print(f"Losers: {', '.join(f'{count:,} {reason}' for reason, count in reasons) or 'none'}.")
    won = f"{len(awards):,} of {len(awards) + len(losers):,} bids won"
    console.print(f"{result['allocator']}: {won}, decided in {result['allocate_s']:.3f} s.")
    console.print(
        f"Welfare {result['welfare']}, revenue {result['revenue']}, utilisation {result['utilisation']:.0%}."
    )
    if result["optimal"]:
        console.print("This allocation is proven optimal.")
    elif result["upper_bound"] is not None:
        console.print(f"No allocation has a welfare above {result['upper_bound']}.")


def _table(*columns: str | Column) -> Table:
    table = Table(*columns, box=box.SIMPLE_HEAD)
    for column in table.columns:
        column.overflow = "fold"
    return table


def _span(start: str, end: str) -> str:
    shown = slice(11, 16 if start.endswith(":00Z") and end.endswith(":00Z") else 19)
    end_day = "" if end[:10] == start[:10] else f"{end[:10]} "
    return f"{start[:10]} {start[shown]} to {end_day}{end[shown]}"
