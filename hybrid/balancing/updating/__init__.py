"""Whole tables over time: updating, comparing and forecasting."""
