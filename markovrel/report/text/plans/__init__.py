"""Test plans and their verdicts, in words and tables."""
