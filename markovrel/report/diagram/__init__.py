"""The drawing of a model."""
