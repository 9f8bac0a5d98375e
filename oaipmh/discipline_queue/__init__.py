"""The discipline queue: the served theses without a first level, in groups that one decision can place."""
