"""Each result as sentences and tables."""
