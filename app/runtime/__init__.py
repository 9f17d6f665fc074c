"""The processes of a running broker: its database, its workers and their upkeep."""
