"""The tuning constants of the Lagrangian bound. The bound is true whatever they are.

Released rounds replay with these values, so a better setting needs a new stage and not a change here.
"""

# The subgradient method runs in stages. Each has a step size, which is the most that a price moves as a share
# of its level, and the weight of the newest purchases in the moving average of demand.
STEP_SIZES = (0.08, 0.055, 0.035, 0.022, 0.014, 0.008, 0.004, 0.0015)
WEIGHTS = (0.5, 0.35, 0.25, 0.15, 0.1, 0.05, 0.025, 0.012)
STEPS_PER_STAGE = 400
SPEED_UP_WITH_REUSE = 3  # New cliques start without a price, and must catch up.
SET_UP_S_PER_BID = 8e-6  # The work before the first step, which cannot be interrupted.

# The size of the grid.
FEW_OFFERS = 1000  # Up to this many, every channel has its own prices.
MAX_OFFERS = 20_000  # Or two for each bid, if that is more.
MAX_CELLS = 500_000  # Of all pools together.
CELLS_PER_OFFER = 24
FEW_ENTRIES, MAX_ENTRIES = 40_000, 800_000  # Or three for each offer, if that is more.
SAMPLED_PAIRS = 10_000_000  # Of a bid and a channel, to tell which channels are alike.
FEASIBLE_TIME_EFFORT = 40_000_000  # Channels and closed intervals to look at, over all offers.

# The search for violated cliques.
STEPS_PER_SEPARATION = 10
MAX_MEMBERS = 5_000_000  # Of all cliques together.
SEEDS_PER_CHANNEL = 2.0  # Cliques to try in a bucket, for each channel's worth of demand there.
SEED_SAMPLE = 16  # Members from which each seed is drawn.
MANY_RIVALS = 60  # From here, testing every pair of a seed's rivals is too slow.
