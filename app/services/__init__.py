"""Use cases. Each function runs inside the one transaction that it is given."""
