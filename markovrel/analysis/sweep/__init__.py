"""Measures over a grid of parameters, and under uncertainty about them."""
