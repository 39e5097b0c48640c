"""Measures in closed form."""
