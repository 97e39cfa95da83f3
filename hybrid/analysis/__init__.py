"""What can be read off a table: multipliers, linkages and the effects of a project."""
