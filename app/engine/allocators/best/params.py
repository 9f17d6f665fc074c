"""The tuning constants of `best`.

Released rounds replay with these values, so a better setting needs a new stage and not a change here.
Effort is counted in passes along one channel's row of slots. Heat is the mean loss that a step may make, as
a share of the median winner's value.
"""

# Sharing out the time limit.
BOUND_SHARE = 0.2
SOLVER_SHARE = 0.3  # For `branch_and_cut`.
SOLVER_PAIRS = 1000  # Of a bid and a channel. In a larger market the solver gets nowhere in time.
SOLVER_TERMS = 150_000  # Past this its grid is made coarser.
LAST_VISITS_S = 0.06  # Kept back for the visits that are still running when the last stage ends.

# Tabu search, for fixed bids under a conflict list or radii of their own.
TABU_BIDS, TABU_PAIRS = (
    6000,
    100_000,
)  # The most bids, and pairs of a bid and a channel, for which it is used.
TABU_SHARE = 0.9  # Of the time, if all the bids are fixed. Otherwise it is less in proportion.
TABU_EFFORT = 20_000_000  # In one visit, counted in moves looked at and rivals updated. This is about 20 ms.
TABU_LEAST_MOVES = 5000  # In one visit, however much effort they take.
TABU_PATIENCE = 4000  # Moves without a new best, after which a walk starts again from nothing.
TENURE, RANDOM_TENURE = (
    3,
    10,
)  # An evicted bid may not return for the first, and up to the second, more moves.
RANDOM_MOVE_CHANCE = 0.002

# Annealing.
COOLING = (1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.03)  # Each stage's share of the first heat.
HEAT = 0.09
HEAT_WITH_REUSE = 0.25  # Winners lock into patterns on the map, and it takes more heat to melt those.
HEAT_IF_LARGE = 0.025  # With far less effort for each bid, there is no time to cool from higher.
HEAT_IF_NOT_PLAIN = 0.25
EFFORT_PER_VISIT = 200_000  # This is about 15 ms.
EFFORT_PER_BID = 400  # In a visit to part of a large market.
USUAL_ROW = 40  # Slots. A pass along a longer row counts for more.
SMALL_MARKET_SLOTS = 400  # Up to here the market is one subproblem, and the cores search copies of it.
SMALL_SLOTS_IF_NOT_PLAIN = 2500  # Cuts hinder groups far more than they do plain bids.
LEAST_VISITS = 20  # In a stage, since the few bids of a trivial market may be strewn over many subproblems.
MAX_CHAINS = 64
CHAINS_PER_CORE_WITH_REUSE = 3  # A chain can settle early on a poor pattern, so more tries beat longer ones.

# Decomposition. The rows' lengths are in slots.
MAX_CHANNELS = 9
MAX_CHANNELS_IF_NOT_PLAIN = (16, 62)  # It is three times the widest block, kept within this range.
LARGEST_SIDE = 0.9  # A cut is of no use if one side keeps this share of the slots.
SHORT_ROW = 24  # A row this short is never cut.
LONG_ROW, LONG_ROW_WITH_REUSE = 200, 700  # A row this long is cut, however many bids that hinders.
LONGEST_ROW = 800  # A longer one that cannot be cut is left alone.
MAX_BIDS = 9000  # In a subproblem. This keeps their total value within int64.
LEAST_LOSERS, LEAST_LOSERS_IF_WHOLE = 4, 18
LOSERS_PER_WINNER = 0.15
STRAY_SHARE = 0.15  # Of the losers in a subproblem, those that are drawn without regard to their promise.

# Ruin.
STEP_EFFORT = 20
LONGEST_HOLE = 1.8  # In durations of the bid that the hole is made around.
MAX_RUINED_CHANNELS = 2.8
FORCE_CHANCE = 0.7  # That a loser is put into the hole that was made around it, before anybody else.
EVICT_ALL_CHANCE = 0.6  # That everybody in the hole is evicted, and not only that bid's rivals.
HOLE_HEIGHT = (
    1.5  # Among wide bids, the most channels in a hole, in widths of the bid that it is made around.
)
AIMS = 2  # The random places of which a forced member takes the one whose holders are worth least.

# Recreate.
ORDERS = 24  # Noisy rankings of the bids, of which each step uses one.
NOISE = 0.2
TRUST_IN_PRICES = 0.7  # How much of a bid's cost at the bound's prices counts against its value.
BLINK_CHANCE = 0.05  # That a bid is overlooked, which varies the result.
MAX_POSITIONS = 3  # Further places in the winners' order at which a bid tries to push in.
LONGEST_PUSH = 30  # Bids in one ejection chain.
MAX_STEP_EFFORT = 5000  # So that no market can make one step slow.


def useful_effort(hopeful_bids: int, hopeful_losers: int) -> int:
    """More effort than this, in all, is wasted on a market with so few bids or losers."""
    return min(100_000 + 20 * hopeful_bids**4, 20_000_000 * hopeful_losers)
