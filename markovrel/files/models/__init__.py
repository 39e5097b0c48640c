"""Model files, and the parts lists, topologies and fault trees that make a model."""
