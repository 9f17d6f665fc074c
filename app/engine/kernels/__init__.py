"""Compiled parts that several methods share. They know nothing of bids or interference."""
