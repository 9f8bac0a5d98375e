"""When sources are harvested, and who is told when that fails."""
