"""`plain` again, compiled and indexed, with the very same awards. Start reading at `steps`.

Here a bid's number is its rank, so bid 0 has the highest value density. Three indexes make it fast:

| Index | Answers | Where |
|---|---|---|
| Timelines | Where on this channel is there a gap, or a cheap stretch? | `timelines` |
| Infeasibility cache | Which channels are too full to be worth a search? | `infeasibility` |
| Losers' tree | Which losers could fit the time that a pre-emption freed? | `losers` |
"""
