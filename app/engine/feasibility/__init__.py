"""Where and when a bid could be served: one bid at a time, and for all bids as arrays."""
