"""Whether any table can meet the totals, which cells they force to zero, and how to mend them."""
