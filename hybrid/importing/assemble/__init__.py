"""From published tables to a case."""
