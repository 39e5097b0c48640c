"""Measures of a model, and the choice of route to each."""
