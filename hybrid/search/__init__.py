"""Searches over any objective: one protocol, and the searches that follow it."""
