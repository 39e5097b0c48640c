"""The connectivity of networks, and their decision diagrams."""
