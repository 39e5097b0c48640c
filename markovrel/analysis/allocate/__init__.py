"""From a target for the system to targets for its components."""
