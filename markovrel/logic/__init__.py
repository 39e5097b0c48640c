"""When is the system up: decision diagrams and cut sets."""
