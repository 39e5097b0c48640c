"""Simulation that sees rare outages, by playing copies of a run in which a failure is forced.

`risks` says how likely each part is to fail soon, and `circuit` how near that brings an outage.
Both only steer the effort: however poor they are, the estimates have no bias. `brancher` drives
`loop.branching`, which explains the method.
"""
