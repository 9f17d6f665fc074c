"""A broker for idle radio spectrum."""

import gc

# A batch or a round makes millions of objects and few cycles. At Python's default threshold the collector
# walks them again and again, which takes as long as the work.
gc.set_threshold(100_000, 20, 20)
