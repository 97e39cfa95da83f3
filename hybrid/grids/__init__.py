"""Bytes to cells and back. Nothing here knows any economics."""
