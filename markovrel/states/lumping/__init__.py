"""Reductions that join states."""
