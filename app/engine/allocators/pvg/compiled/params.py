"""The tuning constants of the compiled PVG. They change its speed, and never an award."""

# A subcell is dense if it has DENSE_BIDS bids and they are DENSE_SHARE of their neighbourhood's users, or if
# its bids times those users reach DENSE_PAIRS. Each bid may cost at most MAX_COPIES of COMMON's slots.
DENSE_BIDS, DENSE_SHARE, DENSE_PAIRS, MAX_COPIES = 128, 1 / 16, 2**23, 16

# Rivals are listed this many durations ahead, so that a bid which fits today need not list its whole year.
LOOK_AHEAD = 8
COHORT_BIDS = 64

# Effort is counted roughly in visits to a node.
SEARCH_EFFORT = 16
NODE_EFFORT = 100  # To put a node into a timeline and take it out.
