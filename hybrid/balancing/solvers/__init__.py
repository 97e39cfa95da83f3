"""The methods themselves: each takes a problem that can be met, and moves its cells."""
