"""Enrolled radios and their grants."""
