"""Each result as a chart."""
