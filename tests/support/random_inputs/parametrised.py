"""Turns the numbers of a model's dictionary into parameters."""

KEYS = {"failure_rate", "repair_rate", "mttf", "mttr", "beta", "dormancy", "start_failure"}
KEYS |= {"load_sharing", "coverage", "switch_time", "recovery", "delay", "lead_time"}
KEYS |= {"factor", "probability", "rate"}


def parametrised(description):
    """Return the description with one parameter for each distinct number under each key."""
    names = {}

    def name(key, value):
        return names.setdefault((key, value), f"{key}_{len(names)}") if value else value

    def visit(node):
        if isinstance(node, list):
            return [visit(item) for item in node]
        if not isinstance(node, dict):
            return node
        return {key: entry(key, value) for key, value in node.items()}

    def entry(key, value):
        if key in ("transitions", "repairs"):
            return [[a, b, name("rate", rate)] for a, b, rate in value]
        return name(key, value) if key in KEYS and not isinstance(value, dict) else visit(value)

    return visit(description) | {"parameters": {n: value for (_, value), n in names.items()}}


def filled(description, values):
    """Return a `parametrised` description with plain numbers again, for the brute-force solver."""
    if isinstance(description, dict):
        return {key: filled(value, values) for key, value in description.items()}
    if isinstance(description, list):
        return [filled(item, values) for item in description]
    return values.get(description, description)
