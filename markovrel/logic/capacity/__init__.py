"""What a structure carries: in given cases, and as a probability distribution."""
