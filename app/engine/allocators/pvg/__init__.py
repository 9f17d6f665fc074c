"""Per-Value Greedy (PVG): a greedy heuristic with pre-emption, Algorithm 1 of Sun et al. (2015).

Bids are taken in order of value density, which is value per second. Each is placed first-fit. One that does
not fit may displace its rivals if it is worth more than beta times their total, and the time that this frees
is offered again to earlier losers. `plain` is the statement to read, and `compiled` must give its awards.
"""
