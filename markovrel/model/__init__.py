"""Immutable, validated descriptions of systems."""
