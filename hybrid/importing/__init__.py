"""Tables as statistics offices publish them."""
