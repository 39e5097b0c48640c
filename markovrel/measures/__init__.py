"""`solve` and its measures: what is asked, how close the answer is, and whether it is enough."""
