"""The ways to an answer. Each gives bounds, and may be able to narrow them."""
