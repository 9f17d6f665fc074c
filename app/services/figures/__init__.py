"""Figures about a market and about the broker. `disclosure` has the rule that keeps bids sealed in them."""
