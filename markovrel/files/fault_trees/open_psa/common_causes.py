"""Common-cause groups, as the format defines them: an independent event for each set of members.

The event of a set of k members has a share of the group's probability that depends on k alone.
"""

from collections.abc import Iterator
from itertools import accumulate, combinations
from math import comb

from markovrel.errors import LimitError
from markovrel.files.fault_trees.open_psa.amounts import ONE, ZERO, Amount, Timed
from markovrel.files.fault_trees.open_psa.definitions import Definition, content
from markovrel.files.fault_trees.open_psa.expressions import Expressions, Value
from markovrel.files.xmltree import Element

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
_PARTS = ("members", "distribution", "factors", "factor")
_MOST_EVENTS = 5000


def group_events(
    group: Definition, members: list[Definition], expressions: Expressions
) -> Iterator[tuple[tuple[Definition, ...], Value]]:
    """Yield each set of members that can fail together, with the probability of that."""
    element = group.element
    for child in content(element):
        if child.tag not in _PARTS:
            raise group.error(
                child, f"a group holds members, a distribution and factors, not <{child.tag}>."
            )
    if len(distributions := element.find_all("distribution")) != 1:
        raise group.error(element, f'the group "{group.name}" needs one <distribution>.')
    if len(members) < 2:
        raise group.error(element, f'the group "{group.name}" needs two members or more.')
    whole = expressions.evaluate(group.only_child(distributions[0]), group)
    if not 0 <= (whole.factor if isinstance(whole, Timed) else whole).value <= 1:
        raise group.error(distributions[0], "the probability is not between 0 and 1.")
    shares = {
        size: share
        for size, share in _shares(group, len(members), expressions).items()
        if share.value or share.names
    }
    for size, share in shares.items():
        if isinstance(whole, Timed):
            chance: Value = Timed(whole.kind, whole.arguments, whole.factor * share)
        else:
            chance = whole * share
        for together in combinations(members, size):
            yield together, chance


def _shares(group: Definition, count: int, expressions: Expressions) -> dict[int, Amount]:
    """Return for each size of a set its share of the group's probability."""
    given = group.attribute(group.element, "model")
    model = next((name for name in _MODELS if name.lower() == given.lower()), None)
    if model is None:
        raise group.error(group.element, f'model="{given}" is none of {", ".join(_MODELS)}.')
    lowest = {"beta-factor": count, "MGL": 2}.get(model, 1)
    factors = _factors(group, range(lowest, count + 1), expressions)
    if model == "beta-factor":
        return {1: ONE - factors[count], count: factors[count]}
    top = max((size for size, f in factors.items() if f.value or f.names), default=lowest)
    factors = {size: factor for size, factor in factors.items() if size <= top}
    if any(total > _MOST_EVENTS for total in accumulate(comb(count, size) for size in factors)):
        raise LimitError(
            f'{group.where}: the group "{group.name}" makes over {_MOST_EVENTS:,} events, one for '
            "each set of members. Give it fewer levels, or use beta-factor."
        )
    if model == "phi-factor":
        return factors
    if model == "alpha-factor":
        total = sum((factor * size for size, factor in factors.items()), ZERO)
        if not total.value:
            raise group.error(group.element, "the alpha factors are all 0. They add up to 1.")
        return {k: alpha * k / comb(count - 1, k - 1) / total for k, alpha in factors.items()}
    shares, reached = {}, ONE
    for size in range(1, max(factors) + 1):
        further = factors.get(size + 1, ZERO)
        shares[size] = reached * (ONE - further) / comb(count - 1, size - 1)
        reached *= further
    return shares


def _factors(group: Definition, levels: range, expressions: Expressions) -> dict[int, Amount]:
    """Return the factors by level. One with no level follows the one before."""
    written: list[Element] = group.element.find_all("factor")
    written += [each for holder in group.element.find_all("factors") for each in content(holder)]
    factors: dict[int, Amount] = {}
    level = levels[0] - 1
    for factor in written:
        if factor.tag != "factor":
            raise group.error(factor, f"expected a <factor>, not <{factor.tag}>.")
        text = factor.attributes.get("level", "").strip() or str(level + 1)
        level = int(text) if text.isdecimal() and len(text) < 10 else 0
        if level not in levels or level in factors:
            allowed = f"{levels[0]} to {levels[-1]}" if len(levels) > 1 else levels[0]
            raise group.error(factor, f"level {text} will not do. Give level {allowed}, once each.")
        factors[level] = expressions.number(group.only_child(factor), group)
        if not 0 <= factors[level].value <= 1:
            raise group.error(
                factor, f"the factor {factors[level].value:g} is not between 0 and 1."
            )
    if missing := set(range(levels[0], max(factors, default=levels[0]) + 1)) - factors.keys():
        raise group.error(group.element, f"the factor of level {min(missing)} is missing. Add it.")
    return dict(sorted(factors.items()))
