"""A broker for idle radio spectrum."""

import gc
import zoneinfo

# A batch or a round makes millions of objects and few cycles. At Python's default threshold the collector
# walks them again and again, which takes as long as the work.
gc.set_threshold(100_000, 20, 20)

# Left alone, zoneinfo prefers the host's time zone rules, and two hosts could disagree by an hour. With no
# folder to search it reads the `tzdata` package, and so do the libraries that build on it, such as dateutil.
zoneinfo.reset_tzpath(to=())
zoneinfo.ZoneInfo.clear_cache()
