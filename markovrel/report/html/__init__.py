"""The report: all about a model on one page."""
