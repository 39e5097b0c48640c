"""The values that keys take: numbers, expressions of parameters, and laws of time."""
