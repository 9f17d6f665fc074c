"""What is kept so that market figures are cheap to read."""
