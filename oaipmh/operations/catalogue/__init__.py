"""Searching, statistics and duplicates, as commands and pages use them."""
