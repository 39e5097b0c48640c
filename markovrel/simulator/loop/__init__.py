"""The event loop, compiled by Numba. Each module calls only those before it:

`native`, `tables`, `draws`, `clocks`, `blocks`, `parts`, `flows`, `capacities`, `reactions`,
`events`;
and for runs that branch, `hazards`, `danger`, `branching`.
"""
