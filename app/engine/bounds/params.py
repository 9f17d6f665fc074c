"""The tuning constants of the Lagrangian bound. The bound is true whatever they are.

Released rounds replay with these values, so a better setting needs a new stage and not a change here.
"""

# The subgradient method runs in stages. Each has a step size, which is the most that a price moves as a share
# of its level, and the weight of the newest purchases in the moving average of demand.
STEP_SIZES = (0.08, 0.055, 0.035, 0.022, 0.014, 0.008, 0.004, 0.0015)
WEIGHTS = (0.5, 0.35, 0.25, 0.15, 0.1, 0.05, 0.025, 0.012)
STEPS_PER_STAGE = 400
SPEED_UP_WITH_REUSE = 3  # New cliques start without a price, and must catch up.
STEPS_PER_BATCH, MAX_BATCHED_ENTRIES = 10, 50_000  # A small market looks at the clock less often.
SET_UP_S_PER_BID = 8e-6  # The work before the first step, which cannot be interrupted.

# The size of the grid.
FEW_OFFERS = 1000  # Up to this many, every channel has its own prices.
FEW_OFFERS_IF_NOT_PLAIN = 6000  # A pool cannot tell which channels lie side by side, as wide bids need.
MAX_OFFERS = 20_000  # Or two for each bid, if that is more.
MAX_CELLS = 500_000  # Of all pools together.
CELLS_PER_OFFER = 24
FEW_ENTRIES, MAX_ENTRIES = 40_000, 800_000  # Or three for each offer, if that is more.
ENTRY_COST_WITH_REUSE = 3  # An entry is then in many cliques, so there may be fewer.
SAMPLED_PAIRS = 10_000_000  # Of a bid and a channel, to tell which channels are alike.
FEASIBLE_TIME_EFFORT = 40_000_000  # Channels and closed intervals to look at, over all offers.

# The search for violated cliques.
STEPS_PER_SEPARATION = 10
MAX_MEMBERS = 5_000_000  # Of all cliques together.
BASE_MEMBERS, MEMBERS_PER_ENTRY = 20_000, 16  # The space that a market gets, up to that limit.
EFFORT_PER_MEMBER = 4  # Tests of a pair in one search, for each member that there is space for.
MAX_TESTS_PER_CANDIDATE = 50
BUSY_SHARES = (0.2, 0.02, -1.0)  # A clique takes in turn those whose use is above each share of its seed's.
SEEDS_PER_CHANNEL = 2.0  # Cliques to try in a bucket, for each channel's worth of demand there.
SEED_SAMPLE = 16  # Members from which each seed is drawn.
MANY_RIVALS = 60  # From here, testing every pair of a seed's rivals is too slow.
