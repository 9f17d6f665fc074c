"""Taking back leased time. Start at `run.py`."""
