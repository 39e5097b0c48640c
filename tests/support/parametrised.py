"""Turns the numbers of a model's dictionary into parameters."""

KEYS = {"failure_rate", "repair_rate", "mttf", "mttr", "beta", "dormancy", "start_failure"}
KEYS |= {"load_sharing"}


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
        if "transitions" in node:
            moves = [[a, b, name("rate", rate)] for a, b, rate in node["transitions"]]
            return node | {"transitions": moves}
        return {k: name(k, v) if k in KEYS else visit(v) for k, v in node.items()}

    return visit(description) | {"parameters": {n: value for (_, value), n in names.items()}}


def filled(description, values):
    """Return a `parametrised` description with plain numbers again, for the brute-force solver."""
    if isinstance(description, dict):
        return {key: filled(value, values) for key, value in description.items()}
    if isinstance(description, list):
        return [filled(item, values) for item in description]
    return values.get(description, description)
