"""What winners pay, other than their bids."""
