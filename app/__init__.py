"""A broker for idle radio spectrum."""
