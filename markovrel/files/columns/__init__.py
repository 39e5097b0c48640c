"""Which column of a table holds what, and which were not read."""
