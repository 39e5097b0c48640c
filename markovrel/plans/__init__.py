"""Compliance test plans and verdicts."""
