"""The best design, as a page and as a plot."""
