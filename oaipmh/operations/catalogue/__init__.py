"""Search, statistics and duplicates, for the commands and the pages."""
