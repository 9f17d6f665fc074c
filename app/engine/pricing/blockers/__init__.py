"""Compiled ways to find the blockers that `critical` prices need.

Both fill a table with a row for each winner asked about and a column for each channel, cheapest first. An
entry is the blocker's rank, or the number of bids if there is none. It stays 0 where a cheaper channel is
open at least as long. Both give up when the board's effort passes a limit.
"""
