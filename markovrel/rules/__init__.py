"""The dependences between parts, one to a module. `markovrel.system.rule` says what they share."""
