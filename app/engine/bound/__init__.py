"""An upper bound on the welfare of any allocation, from prices on channel time."""
