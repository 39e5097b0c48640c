"""MTBF tests (GOST 27.402-95)."""
