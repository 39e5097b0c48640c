"""Dependability analysis of repairable systems."""
