"""How wrong an estimate may be."""
