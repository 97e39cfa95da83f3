"""From the grid of a published file to its accounts."""
