"""A round's result, for people."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table

ROWS_SHOWN = 50
SLOTS_SHOWN = 6
CHANNELS_SHOWN = 4

# The two reasons that speak of a bidder's own other bids, and so are not plain from the row alone.
_GROUP_REASONS = {
    "package_incomplete": "another bid of its package could not be served, so none of them wins",
    "alternative_won": "one of its alternatives won in its place",
}


def group_note(all_of: str | None, one_of: str | None) -> str:
    return "".join(f"\n  {word} {label}" for word, label in (("all of", all_of), ("one of", one_of)) if label)


def print_result(result: dict[str, Any], groups: Sequence[str]) -> None:
    """`groups` has a `group_note` for each award, and then for each loser."""
    # Labels are users' text: with markup on, a ref such as [red] would be obeyed rather than shown.
    console = Console(markup=False, emoji=False, highlight=False)
    awards, losers = result["awards"], result["losers"]
    if awards:
        rows = [
            [award["ref"], _channels(award["channels"]), award["price"], _slots(award["slots"])]
            for award in awards[:ROWS_SHOWN]
        ]
        columns = "Winner", "Channel", Column("Price", justify="right"), "Slots (UTC)"
        console.print(_table(columns, rows, groups[: len(rows)]))
    if losers:
        rows = [[loser["ref"], loser["reason"]] for loser in losers[:ROWS_SHOWN]]
        console.print(_table(("Loser", "Reason"), rows, groups[len(awards) :][: len(rows)]))
        for reason, meaning in _GROUP_REASONS.items():
            if any(shown == reason for _, shown in rows):
                console.print(f"{reason}: {meaning}.")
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


def _table(columns: Sequence[str | Column], rows: list[list[str]], groups: Sequence[str]) -> Table:
    """A row's groups stand below its first cell, which keeps the table within 80 columns."""
    table = Table(*columns, box=box.SIMPLE_HEAD)
    for column in table.columns:
        column.overflow = "fold"
    for (ref, *cells), group in zip(rows, groups, strict=True):
        table.add_row(ref + group, *cells)
    return table


def _channels(names: list[str]) -> str:
    if len(names) > CHANNELS_SHOWN:
        return f"{names[0]}\nto {names[-1]} ({len(names):,})"
    return "\n+ ".join(names)


def _slots(slots: list[dict[str, str]]) -> str:
    spans = [_span(slot["start"], slot["end"]) for slot in slots[:SLOTS_SHOWN]]
    return "\n".join(spans + ["..."] * (len(slots) > SLOTS_SHOWN))


def _span(start: str, end: str) -> str:
    shown = slice(11, 16 if start.endswith(":00Z") and end.endswith(":00Z") else 19)
    end_day = "" if end[:10] == start[:10] else f"{end[:10]} "
    return f"{start[:10]} {start[shown]} to {end_day}{end[shown]}"
