"""The last route: estimates with confidence intervals, by `markovrel.simulator.rare`."""
