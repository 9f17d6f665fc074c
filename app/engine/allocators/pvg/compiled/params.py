"""The tuning constants of the compiled PVG. They change its speed, and never an award."""

# A subcell is dense if it has DENSE_BIDS bids and they are DENSE_SHARE of their neighbourhood's users, or if
# its bids times those users reach DENSE_PAIRS. Each bid may cost at most MAX_COPIES of COMMON's slots.
DENSE_BIDS, DENSE_SHARE, DENSE_PAIRS, MAX_COPIES = 128, 1 / 16, 2**23, 16
# A cell that starts asleep costs little unless it is needed, so then it is enough to reach both of these.
SLEEPING_SHARE, SLEEPING_PAIRS = 1 / 128, 2**18
# A cell is central if its neighbours have CENTRAL_USERS users, and CENTRAL_SHARE of all that lie in cells.
CENTRAL_USERS, CENTRAL_SHARE = 512, 1 / 8

# Rivals are listed this many durations ahead, so that a bid which fits today need not list its whole year.
# An unbroken bid that must go on looks twice as far each time, until one look lists ENOUGH_LISTED slots.
LOOK_AHEAD, ENOUGH_LISTED = 8, 128
CHUNK_ENTRIES = 64  # In an unrolled timeline.
FEW_RIVALS = 32  # With more listed than this, a sliced bid finds its victims by bisection.
COHORT_BIDS = 64

# The memo of unaffordable starts serves the bids whose window is at least LONG_WINDOW times their duration.
# It has room for STRETCHES stretches for each of them.
LONG_WINDOW, STRETCHES = 64, 8

# Effort is counted roughly in visits to a node.
SEARCH_EFFORT = 16
ENTRIES_PER_EFFORT = 4  # To scan an unrolled timeline.
ENTRY_EFFORT = 25  # To put an entry into one and take it out.
NODE_EFFORT = 100  # To put a node into a timeline and take it out.
COPY_EFFORT = 100  # What a sleeping dense cell must spend on listing, for each slot around it, to wake.
