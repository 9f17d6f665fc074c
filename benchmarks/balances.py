"""What a month's balances and statements cost with one month of older history, and with many.

The one argument is how many months of older history the large broker has.
"""

import sys
import time
from collections.abc import Callable, Iterator
from statistics import median

import psycopg

from app.formats.times import format_time
from benchmarks.serving import Served, print_table, serving

ACCOUNTS = 200
ENTRIES_A_MONTH = 20_000
MONTH_S = 30 * 86_400

# Written straight into the table, under its triggers. Each entry has a second of its own, which is the worst
# case for the running totals. The first account has every other entry, and the rest share the remainder.
FILL = """
INSERT INTO entries (id, account_id, market_id, kind, amount, at)
SELECT gen_random_uuid(),
       (%(accounts)s::uuid[])[CASE WHEN mod(n, 2) = 0 THEN 1 ELSE 1 + mod(n / 2, %(count)s) END],
       (SELECT id FROM markets), 'payment', n, %(start)s + n * %(step)s::bigint
FROM generate_series(1, %(entries)s) AS n
"""


def requests_to(served: Served, older_months: int) -> Iterator[tuple[str, Callable[[], float]]]:
    """Fill the broker, then yield each request's name and a function that times it once."""
    ids = [served.post("accounts", {"name": f"a{n}", "role": "secondary"})["id"] for n in range(ACCOUNTS)]
    latest = int(time.time()) - MONTH_S
    starts = range(latest - older_months * MONTH_S, latest + 1, MONTH_S)
    month = {
        "accounts": ids,
        "count": ACCOUNTS,
        "entries": ENTRIES_A_MONTH,
        "step": MONTH_S // ENTRIES_A_MONTH,
    }
    with psycopg.connect(served.database_url, autocommit=True) as db:
        db.execute("SET enable_seqscan = off; SET jit = off")  # as the broker's own connections do
        for start in starts:
            db.execute(FILL, month | {"start": start})
        db.execute("VACUUM ANALYZE")

    def timer(path: str, **params: object) -> Callable[[], float]:
        def once_ms() -> float:
            began = time.perf_counter()
            served.http.get(f"/v1/{path}", params=params).raise_for_status()
            return (time.perf_counter() - began) * 1000

        return once_ms

    for name, start in (("latest", starts[-1]), ("first", starts[0])):
        period = {"start": format_time(start), "end": format_time(start + MONTH_S)}
        yield f"Balances of the {name} month, {ACCOUNTS} accounts", timer("balances", limit=1000, **period)
        for order in ("asc", "desc"):
            page = timer("statement", account_id=ids[0], order=order, **period)
            yield f"Statement of the {name} month, a page in `{order}` order", page
        yield (
            f"Export of a small account's {name} month",
            timer("statement/export", account_id=ids[1], **period),
        )


def main(older_months: int = 49) -> None:
    sizes = (f"{(months + 1) * ENTRIES_A_MONTH:,} entries" for months in (1, older_months))
    rows = [("Request", *sizes, "Ratio")]
    with serving("--workers", "0") as small, serving("--workers", "0") as large:
        pairs = list(zip(requests_to(small, 1), requests_to(large, older_months), strict=True))
        for (name, on_small), (_, on_large) in pairs:
            # In turns, so that a machine whose speed drifts treats both alike.
            small_ms, large_ms = map(median, zip(*((on_small(), on_large()) for _ in range(21)), strict=True))
            rows.append((name, f"{small_ms:.1f} ms", f"{large_ms:.1f} ms", f"{large_ms / small_ms:.2f}"))
    print_table(*rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
