"""Plays random histories of any model. It takes no behaviour from the state generator.

`layout` writes a model into the tables of `records`, `loop` is the compiled event loop that works
on them, and `player` drives it. `rare` steers runs that branch, by the arrays of `guide`.
Only `loop` loads Numba.
"""
