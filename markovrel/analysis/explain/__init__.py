"""What limits a system: the importance of its components, and its cut sets."""
