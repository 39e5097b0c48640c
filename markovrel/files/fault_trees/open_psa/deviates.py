"""Uncertain values: the mean of each, and its distribution in the words of `sweep`."""

import math
from collections.abc import Callable
from itertools import pairwise
from statistics import NormalDist

from markovrel.files.fault_trees.open_psa.definitions import Definition, content
from markovrel.files.xmltree import Element

#: Writes a distribution, given the unit of its values.
Deviate = Callable[[str], str]

#: What the arguments of each must be.
DEVIATES = {
    "uniform-deviate": "a lower and an upper bound",
    "normal-deviate": "a mean, and a standard deviation of 0 or more",
    "lognormal-deviate": "a mean above 0, an error factor from 1, and its level, such as 0.95",
    "gamma-deviate": "a shape and a scale, both above 0",
    "beta-deviate": "two shapes above 0",
    "histogram": "a lower bound, and then bins, each with a higher bound and a value",
}
_LEVEL = NormalDist().inv_cdf(0.95)


def read_deviate(
    element: Element, owner: Definition, terms: list[float]
) -> tuple[float, Deviate | None]:
    """Return the mean, and the distribution unless that has no spread."""
    tag = element.tag.lower()
    try:
        found = _histogram(element, terms) if tag == "histogram" else _named(tag, terms)
    except ArithmeticError:
        found = None
    if found is None or not math.isfinite(found[0]):
        raise owner.error(element, f"<{element.tag}> takes {DEVIATES[tag]}.")
    return found


def _named(tag: str, terms: list[float]) -> tuple[float, Deviate | None] | None:
    match tag, terms:
        case "uniform-deviate", [low, high] if low <= high:
            return (low + high) / 2, lambda unit: f"uniform({low!r}{unit}, {high!r}{unit})"
        case "normal-deviate", [mean, spread] if spread >= 0:
            return mean, lambda unit: f"normal({mean!r}{unit}, {spread!r}{unit})"
        case "lognormal-deviate", [0.0, _, _]:
            return 0.0, None
        case "lognormal-deviate", [mean, factor, level] if mean > 0 and 0.5 < level < 1 <= factor:
            sigma = math.log(factor) / NormalDist().inv_cdf(level)
            median = mean * math.exp(-(sigma**2) / 2)
            usual = factor if level == 0.95 else math.exp(sigma * _LEVEL)
            return mean, lambda unit: f"lognormal({median!r}{unit}, {usual!r})"
        case "gamma-deviate", [shape, scale] if min(shape, scale) > 0:
            return shape * scale, lambda unit: f"gamma({shape * scale!r}{unit}, {shape!r})"
        case "beta-deviate", [a, b] if min(a, b) > 0:
            return a / (a + b), lambda unit: f"beta({a!r}, {b!r}{f', 1{unit}' if unit else ''})"
    return None


def _histogram(element: Element, terms: list[float]) -> tuple[float, Deviate] | None:
    """Each bin's value has a chance in proportion to the bin's width."""
    shape = [len(content(child)) if child.tag == "bin" else -1 for child in content(element)]
    if len(shape) < 2 or shape != [-1] + [2] * (len(shape) - 1):
        return None
    widths = [high - low for low, high in pairwise([terms[0], *terms[1::2]])]
    if min(widths) <= 0:
        return None
    bins = list(zip(terms[2::2], widths, strict=True))
    mean = math.fsum(value * width for value, width in bins) / math.fsum(widths)
    return mean, lambda unit: f"discrete({', '.join(f'{v!r}{unit}, {w!r}' for v, w in bins)})"
