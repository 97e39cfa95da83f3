"""The small files that users type: a declared schema for each, and one reader for all."""
