"""How many lines a network can lose."""
