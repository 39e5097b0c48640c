"""Readers of fault trees. Each returns the keys of an ordinary model file."""
