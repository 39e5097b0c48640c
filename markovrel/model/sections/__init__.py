"""The sections of a model file: the keys of each, and what they resolve to."""
