"""The conflict graph, which says who may not hold one channel at one time.

Its vertices are users, that is, bids and earlier leases. An edge joins two rivals. The rest of the engine
asks its questions here, and never sees a coordinate, a radius or a site:

| Question | Where |
|---|---|
| Are these two rivals? | `rivals` for plain code, `graph` for NumPy, `compiled` for kernels |
| Who may be this user's rivals? | `cells` |
| Which users are all rivals of each other? | `cliques` |
| Which users can be dealt with apart from each other? | `separator` |

Edges between users are never listed, because 100,000 mutual rivals have five billion of them.
"""
