"""Availability tests of a whole system (GOST R 27.404-2009)."""
