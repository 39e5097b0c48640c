"""Exact reductions that hold where nothing is repaired, so that what is down stays down."""
