"""The catalogue: an index of `records` for searching, counting and finding copies of one thesis.

It follows behind by change number, and all of it but the operators' decisions can be made again. Whatever reads
it leaves out `cards.departed`, so a record that is withheld or deleted does not wait for the index.
"""
