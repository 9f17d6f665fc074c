"""Warnings for a bidder, drawn only from what it may already see."""
