"""Write the manual's table of what serves what: ``python -m scripts.methods_table``."""

from collections.abc import Sequence
from pathlib import Path

from markovrel.system.methods import ENTRY_POINTS, FEATURES, INNER_METHODS, Method

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "features.md"

_INTRODUCTION = """# What serves what

<!-- Generated from markovrel/system/methods.py by `python -m scripts.methods_table`. -->

Every method lists the features of a model that it is right for.
A command or function refuses any other by name. Inside `solve`, a route, reduction or bound
that does not serve a feature leaves the model to the next.
"""


def _grid(methods: Sequence[Method]) -> list[str]:
    rows = [
        f"| `{feature}` | {' | '.join('yes' if feature in m.features else '' for m in methods)} |"
        for feature in FEATURES
    ]
    return [
        f"| Feature | {' | '.join(m.title for m in methods)} |",
        "|---" * (len(methods) + 1) + "|",
        *rows,
    ]


def _served(method: Method) -> str:
    known = [f"`{feature}`" for feature in FEATURES if feature in method.features]
    unknown = [f"`{feature}`" for feature in FEATURES if feature not in method.features]
    return ", ".join(known) if len(known) <= len(unknown) else f"all but {', '.join(unknown)}"


def page() -> str:
    """Return the text of the page."""
    inner = (f"| {method.title} | {_served(method)} |" for method in INNER_METHODS)
    lines = ["## Commands and functions", "", *_grid(ENTRY_POINTS), ""]
    lines += ["## Routes, reductions and bounds", "", "| Method | Serves |", "|---|---|", *inner]
    return "\n".join([_INTRODUCTION, *lines, ""])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
