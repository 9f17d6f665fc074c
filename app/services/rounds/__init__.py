"""Auction rounds: asking for one, running it, and storing its outcome."""
