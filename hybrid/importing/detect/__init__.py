"""From a published file to its table, in stages. ``stages.py`` calls them in order."""
