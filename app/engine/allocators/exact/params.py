"""The limits and tuning constants of `exact`. A pair is a bid and a block that could serve it."""

# Larger markets are refused. Each pair is a variable of a model.
MAX_BIDS, MAX_PAIRS = 50_000, 500_000
MAX_PART_BIDS, MAX_PART_PAIRS = 2_000, 10_000
# Wide bids and groups may join parts up to this size, and those are still modelled whole.
MAX_MODEL_BIDS, MAX_MODEL_PAIRS = 4_000, 25_000

# What one model may hold. Past these it is left looser, since the solver would spend its time loading it.
CAPACITY_TERMS = 200_000
AMOUNTS = 20_000
TIME_INDEXED_TERMS = 1_000_000  # Past this the model with variable starts is used.
MAX_OBJECTIVE = 2**60
MAX_INDEPENDENT_SETS = 500  # In one lazy constraint.

# Sharing out the time limit.
LARGE_PART_BIDS = 200  # From about here, the Lagrangian bound is tighter than the solver's.
BOUND_SHARE = 0.2
FIRST_TRY_S = 1.0
POLISH_SHARE = 0.4
SWEEPS = 4  # Each one shares out the time that the one before it left over.
LEAST_TURN_S = 0.25

# One neighbourhood of the polishing.
POLISH_CHANNELS = 2
POLISH_VISIT_S = 0.15
