"""`plain` again, compiled and indexed, with the very same awards. Start reading at `steps`.

Here bids are numbered in the order of `ranking`: period by period, and within each by value density. A
package's members are consecutive, and its rank is the number of the first. Four indexes make it fast:

| Index | Answers | Where |
|---|---|---|
| Timelines | Where on this channel is there a gap, or a cheap stretch? | `timelines` |
| Infeasibility cache | Which channels are too full to be worth a search? | `infeasibility` |
| Memo of unaffordable starts | Where has pre-empting proved too costly already? | `unaffordable` |
| Losers' tree | Which losers could fit the time that a pre-emption freed? | `losers` |
"""
