"""The values of parameters that make an objective best."""
