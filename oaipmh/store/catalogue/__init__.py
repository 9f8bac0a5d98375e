"""The catalogue: an index of `records` for searching, counting and finding copies of one thesis.

It follows the records by change number, and can be rebuilt except for the operators' decisions. Every query leaves out
the stale summaries, so a withheld or deleted record disappears at once, even if the index is behind.
"""
