"""Minimal cut sets."""
