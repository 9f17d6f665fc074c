"""What the credit check adds to a bid and to a round's store, beside a broker from which it is removed.

`python -m benchmarks.credit 0.1` runs it at a tenth of the size.
"""

import sys
import time
from collections.abc import Callable
from statistics import median

import psycopg

from app.engine.solve import warm_up
from app.simulation.workload import Workload
from benchmarks.serving import Served, print_table, serving

BID = {"kind": "fixed", "value": 1, "start": "2040-03-05T09:00:00Z", "end": "2040-03-05T10:00:00Z"}
REPEATS = 500

REMOVE_CHECK = """
DROP TRIGGER rounds_completed ON rounds;
CREATE OR REPLACE FUNCTION use_credit(account uuid, market bigint, cost numeric, of_bids boolean)
RETURNS jsonb LANGUAGE sql RETURN NULL::jsonb;
"""
FILL = """
INSERT INTO bids (id, market_id, account_id, kind, value, start_s, end_s, duration_s, keep_open, submitted_at)
SELECT lpad(to_hex(n), 32, '0')::uuid, markets.id, '{bidder}', 'fixed', 1, 0, 1, 1, false, 0
FROM generate_series(1, {count}) AS n, markets WHERE name = 'default'
"""


class Bidder:
    def __init__(self, served: Served) -> None:
        account = served.post("accounts", {"name": "bidder", "role": "secondary"})
        self.served, self.id = served, account["id"]
        self._headers = {"Authorization": f"Bearer {account['key']}"}

    def limited(self) -> "Bidder":
        body = {"credit_limit": {"USD": 10**9}}
        self.served.http.patch(f"/v1/accounts/{self.id}", json=body).raise_for_status()
        return self

    def bid(self) -> None:
        self.served.post("bids", BID, headers=self._headers)

    def store_s(self, bids: int) -> float:
        """The time of a round of this bidder's bids, less its allocator's."""
        market = f"{self.id} {bids}"
        batch = self.served.open_market(market, Workload(bids, channels=50, days=7))
        self.served.post("bids/batch", {"bids": batch}, headers=self._headers)
        done = self.served.post("rounds", {"market": market})
        return float(done["elapsed_s"] - done["allocate_s"])


def run_sql(served: Served, *statements: str) -> None:
    with psycopg.connect(served.database_url, autocommit=True) as db:
        for statement in statements:
            db.execute(statement)


def elapsed_ms(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return (time.perf_counter() - began) * 1000


def compared(times: dict[str, float], unit: str) -> list[tuple[str, ...]]:
    base = next(iter(times.values()))
    return [(name, f"{taken:.2f} {unit}", f"{taken / base:.2f}") for name, taken in times.items()]


def main(scale: float) -> None:
    warm_up()
    in_round, many = round(100_000 * scale), round(900_000 * scale)  # An account may have a million open.
    with serving() as bare, serving() as served:
        run_sql(bare, REMOVE_CHECK)
        bidders = {"No check": Bidder(bare), "No limit": Bidder(served), "A limit": Bidder(served).limited()}
        for bidder in bidders.values():
            bidder.store_s(3000)  # The worker loads its compiled code in its first large round.
        stores = {name: bidder.store_s(in_round) for name, bidder in bidders.items()}
        print_table((f"A round of {in_round:,} bids", "Load and store", "Ratio"), *compared(stores, "s"))

        busy = Bidder(served)
        run_sql(served, FILL.format(bidder=busy.id, count=many), "VACUUM ANALYZE")
        setting_ms = elapsed_ms(busy.limited)
        bidders[f"A limit, {many:,} bids open"] = busy
        # In turns, so that a machine whose speed drifts treats all alike.
        turns = [[elapsed_ms(bidder.bid) for bidder in bidders.values()] for _ in range(REPEATS)]
        medians = dict(zip(bidders, map(median, zip(*turns, strict=True)), strict=True))
        print_table(("A single bid", "Median", "Ratio"), *compared(medians, "ms"))
        print(f"Setting a limit over {many:,} open bids took {setting_ms:.0f} ms.")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 1)
