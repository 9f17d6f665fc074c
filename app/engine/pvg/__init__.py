"""Per-Value Greedy, Algorithm 1 of Sun et al. (2015). `plain` is the statement to read."""
