"""Kolmogorov equations on bare matrices."""
