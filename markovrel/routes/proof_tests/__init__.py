"""The routes for a system with hidden failures, whose chain jumps at each proof test."""
