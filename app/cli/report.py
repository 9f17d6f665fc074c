"""A round's result, for people."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table

from app.engine.model.problem import Bid, Problem

ROWS_SHOWN = 50
SLOTS_SHOWN = 6
CHANNELS_SHOWN = 4

# The reasons that are not plain from their names and the row alone.
_MEANINGS = {
    "power_not_allowed": "its channels limit power, and it has more or states no transmitter",
    "package_incomplete": "another bid of its package could not be served, so none of them wins",
    "alternative_won": "one of its alternatives won in its place",
}


def group_note(all_of: str | None, one_of: str | None) -> str:
    return "".join(f"\n  {word} {label}" for word, label in (("all of", all_of), ("one of", one_of)) if label)


def radius_note(radius_m: float | None) -> str:
    return "" if radius_m is None else f"\n  radius {radius_m:,.10g} m"


def bid_note(problem: Problem, bid: Bid) -> str:
    """Its groups, and its site or its own radius, whichever decides who its rivals are."""
    if problem.conflicts is None:
        rivalry = radius_note(bid.radius_m if bid.location else None)
    else:
        rivalry = "\n  no site" if bid.site is None else f"\n  at {bid.site}" * (bid.site != bid.ref)
    return group_note(bid.all_of, bid.one_of) + rivalry


def sharing_note(problem: Problem) -> str | None:
    """What decided who are rivals, unless that was the market's one radius."""
    if (listed := problem.conflicts) is not None:
        size = f"sites: {len(listed.sites):,}, pairs: {len(listed.rivals) // 2:,}"
        rule = f"Rivals are by the conflict list ({size})."
        lack, alone = "site", sum(bid.site is None for bid in problem.bids)
    elif radii := [bid.radius_m for bid in problem.bids if bid.radius_m is not None]:
        rule = f"Rivals are by distance, with own radii from {min(radii):,.10g} to {max(radii):,.10g} m."
        lack = "location or no radius"
        alone = sum(not (bid.location and (bid.radius_m or problem.radius_m)) for bid in problem.bids)
    else:
        return None
    return rule + f"\nBids that have no {lack}, and so share with nobody: {alone:,}." * bool(alone)


def print_result(result: dict[str, Any], notes: Sequence[str], sharing: str | None = None) -> None:
    """`notes` has the lines to put below the ref of each award, and then of each loser."""
    # Labels are users' text: with markup on, a ref such as [red] would be obeyed rather than shown.
    console = Console(markup=False, emoji=False, highlight=False)
    awards, losers = result["awards"], result["losers"]
    if awards:
        rows = [
            [award["ref"], _channels(award["channels"]), award["price"], _slots(award["slots"])]
            for award in awards[:ROWS_SHOWN]
        ]
        columns = "Winner", "Channel", Column("Price", justify="right"), "Slots (UTC)"
        console.print(_table(columns, rows, notes[: len(rows)]))
    if losers:
        rows = [[loser["ref"], loser["reason"]] for loser in losers[:ROWS_SHOWN]]
        console.print(_table(("Loser", "Reason"), rows, notes[len(awards) :][: len(rows)]))
        for reason, meaning in _MEANINGS.items():
            if any(shown == reason for _, shown in rows):
                console.print(f"{reason}: {meaning}.")
    if max(len(awards), len(losers)) > ROWS_SHOWN:
        reasons = Counter(loser["reason"] for loser in losers).most_common()
        console.print(f"A table shows its first {ROWS_SHOWN} rows; --json gives all.")
        console.print(f"Losers: {', '.join(f'{count:,} {reason}' for reason, count in reasons) or 'none'}.")
    if sharing:
        console.print(sharing)
    won = f"{len(awards):,} of {len(awards) + len(losers):,} bids won"
    console.print(f"{result['allocator']}: {won}, decided in {result['allocate_s']:.3f} s.")
    console.print(
        f"Welfare {result['welfare']}, revenue {result['revenue']}, utilisation {result['utilisation']:.0%}."
    )
    if result["optimal"]:
        console.print("This allocation is proven optimal.")
    elif result["upper_bound"] is not None:
        console.print(f"No allocation has a welfare above {result['upper_bound']}.")


def _table(columns: Sequence[str | Column], rows: list[list[str]], notes: Sequence[str]) -> Table:
    """A row's note stands below its first cell, which keeps the table within 80 columns."""
    table = Table(*columns, box=box.SIMPLE_HEAD)
    for column in table.columns:
        column.overflow = "fold"
    for (ref, *cells), note in zip(rows, notes, strict=True):
        table.add_row(ref + note, *cells)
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
