"""Tuning: the ranges of a file, the race of its configurations, and the check of the winner."""
