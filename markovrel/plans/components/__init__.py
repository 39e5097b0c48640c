"""Proves a system's availability from the failures and repairs of its components."""
