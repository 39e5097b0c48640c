"""The state of a chain in time."""
