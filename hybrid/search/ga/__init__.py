"""The real-coded genetic algorithm and its two engines."""
