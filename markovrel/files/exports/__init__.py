"""Results and state graphs, for other tools."""
