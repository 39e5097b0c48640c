"""The state graph: transitions, exploration, symmetry, lumping, truncation, merging."""
