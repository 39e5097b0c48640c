"""The state generator: from a batch of states to every move that can follow."""
