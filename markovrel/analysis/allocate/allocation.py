"""`allocate`: from a target for the system to a target for each component."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from markovrel.analysis.allocate.search import Search, can_improve
from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import LimitError, ModelError, UndefinedError
from markovrel.measures.names import COMPLEMENTS, Reading, evidence_for, read_measure
from markovrel.measures.requirements import Judgement, Requirement, judge, parse_requirement
from markovrel.measures.solution import Solution, solve, without_simulation
from markovrel.model import Component, Model
from markovrel.model.as_written import mean_rates
from markovrel.model.checks import listed, shown, suggestion
from markovrel.model.sections.components import Declared
from markovrel.model.values.expressions import compile_expression
from markovrel.model.values.laws import with_mean
from markovrel.options import require_model, texts
from markovrel.routes.proof_tests.notes import TIME_AVERAGES, hidden_failure_notes
from markovrel.system import System
from markovrel.system.methods import ALLOCATE
from markovrel.units import PURE, check_dimension, to_float

MOST_FACTOR = 1e6
_LOWER_IS_BETTER = (
    "unavailability",
    "unreliability",
    "downtime",
    "mttr",
    "failure_frequency",
    "backorders",
)


class UnreachableError(ModelError):
    """No allowed improvement meets the target. ``best`` is the closest value reached."""

    def __init__(self, message: str, best: Reading | None = None) -> None:
        super().__init__(message)
        self.best = best


@dataclass(frozen=True)
class ComponentTarget:
    """What each of the ``count`` copies of a component must achieve, and what it does now.

    Times are in hours; None means never.

    Attributes
    ----------
    count
        The number of copies.
    mttf, mttr, unavailability
        The targets. A component with only a fixed probability has just the last.
    old_mttf, old_mttr, old_unavailability
        The same, as the model has them now.
    factor
        The improvement.
    cost
        That of improving all the copies, if the method is least cost.
    frozen
        Whether it had to stay as it is.
    """

    count: int
    mttf: float | None
    mttr: float | None
    unavailability: float | None
    old_mttf: float | None
    old_mttr: float | None
    old_unavailability: float | None
    factor: float
    cost: float | None
    frozen: bool


@dataclass(frozen=True, repr=False)
class Allocation(Shown):
    """What `allocate` found.

    Attributes
    ----------
    model
        The model with the targets put in; `save` writes it.
    solution
        Its solution, which meets the requirement for every value within the bounds.
    targets
        The `ComponentTarget` of each component, by names such as ``"pump"`` and ``"rack.psu"``.
    change, method
        As in `allocate`.
    cost
        The total, if the method is least cost.
    notes
        Remarks on how to read the result.
    """

    model: Model
    solution: Solution
    targets: dict[str, ComponentTarget]
    change: str
    method: str
    cost: float | None
    notes: tuple[str, ...]
    _before: Reading = field(compare=False)
    _verified: Judgement = field(compare=False)
    _page = "markovrel.report.text.allocation.allocation_page"

    def __repr__(self) -> str:
        return f"<Allocation of {self._verified.requirement} to {len(self.targets)} components>"

    def component(self, name: str) -> Model:
        """Return one component alone at its target, as `plans.from_model` takes it.

        Parameters
        ----------
        name
            One of the keys of ``targets``.
        """
        _check_names([name], self.targets)
        target = self.targets[name]
        keys: dict[str, Any] = {k: v for k in ("mttf", "mttr") if (v := getattr(target, k))}
        if target.mttf is None:
            raise UndefinedError(f'Component "{name}" has no MTTF, so there is nothing to test.')
        item = next(each for each in self.model._resolution.entries if each.name == name)
        for key, own, role in (("mttf", "life", "own"), ("mttr", "repair_time", "repair")):
            if law := dict(item.laws).get(role):
                keys[own] = with_mean(law, keys.pop(key))
        return Model(Component("item", **keys), name=name)

    def to_dict(self) -> dict[str, Any]:
        """Return the result in the shape of the command's JSON."""
        return {
            "name": self.model.name,
            "time_unit": "h",
            "met": True,
            "change": self.change,
            "method": self.method,
            "before": self._before.to_dict(),
            "after": self._verified.to_dict(),
            "cost": self.cost,
            "targets": [{"name": name, **vars(row)} for name, row in self.targets.items()],
            "notes": list(self.notes),
        }


def allocate(
    model: Model,
    require: str,
    *,
    change: str = "mttf",
    method: str | None = None,
    costs: Mapping[str, float | str] | None = None,
    freeze: str | Iterable[str] = (),
    max_factor: float | Mapping[str, float | str] = MOST_FACTOR,
    rtol: float = 1e-6,
    max_states: int = 2_000_000,
) -> Allocation:
    """Improve the components just enough for the system to meet ``require``.

    Raises `ModelError`, naming the best that is possible, if the target is out of reach.

    Parameters
    ----------
    model
        The system as it is now.
    require
        Such as ``"availability >= 99.99%"``, ``"downtime <= 30 min"`` or ``"mtbf >= 20 y"``.
    change
        ``"mttf"`` lengthens lives, and ``"mttr"`` shortens repairs.
    method
        ``"equal"`` improves all by one factor. ``"least-cost"`` is the default if ``costs`` are
        given; a factor x then costs x - 1 times the price.
    costs
        By component, the price of making one item twice as good.
    freeze
        The components that stay as they are.
    max_factor
        The greatest improvement, for all components or by name.
    rtol
        The relative accuracy to reach in each measure.
    max_states
        The most states to explore in any one chain.

    Examples
    --------
    >>> pump = Model(Component("pump", mttf="500 h", mttr="10 h"))
    >>> allocate(pump, "availability >= 99.9%").targets["pump"].mttf
    9990.0
    """
    require_model(model, "allocate")
    target, method = _target(require), _method(method, costs, change)
    if not isinstance(model._resolved, System):
        raise UndefinedError(
            "A hand-written chain has no components to give targets to. Sweep its parameters."
        )
    ALLOCATE.require(model._resolved)
    entries = {item.name: item for item in model._resolution.entries}
    held = set(_check_names(texts(freeze, "freeze"), entries))
    free = [
        item for name, item in entries.items() if name not in held and can_improve(item, change)
    ]
    most, prices = _limits(max_factor, free, entries), _prices(costs, free, entries)
    counts = Counter(item.name for item in model._resolution.declared)

    solution = without_simulation(solve(model, rtol=rtol, max_states=max_states))
    # This raises if the measure is undefined or exceeds a limit.
    evidence_for(solution, target.measure.name, target.measure.at)
    before = verified = judge(solution, target)
    notes = ["The model meets the requirement as it is."] if before.met else []
    if not before.met:
        search = Search(model, target, free, change, most, solution._budget)
        weights = prices * [counts[item.name] for item in free]
        gains = _gains(search, target, weights if method == "least-cost" else None, notes)
        solution, verified = _verified(search, gains, target, solution)

    if fixed := [name for name, item in entries.items() if "states" in item.fields]:
        notes.append(
            f"What has states has no one MTTF or MTTR, and stays as it is: {listed(fixed)}. "
            "Sweep the rates of its moves."
        )
    if any(item.laws for item in free):
        notes.append("A law of time keeps its shape, and its mean is the MTTF or MTTR shown.")
    notes += model.notes
    notes += hidden_failure_notes(model._resolved, f"{TIME_AVERAGES} The tests stay as they are.")
    price_of = {item.name: price for item, price in zip(free, prices.tolist(), strict=True)}
    targets = {
        new.name: _row(old, new, counts[old.name], price_of.get(old.name), method)
        for old, new in zip(entries.values(), solution.model._resolution.entries, strict=True)
    }
    cost = None if method == "equal" else sum(row.cost or 0.0 for row in targets.values())
    return Allocation(
        solution.model, solution, targets, change, method, cost, (*notes,), before.reading, verified
    )


def _gains(search: Search, target: Requirement, prices: Floats | None, notes: list[str]) -> Floats:
    equal, reached = search.along(np.ones(len(search.most)))
    if not reached:
        raise _unreachable(search, equal, target)
    if prices is None:
        return equal
    balanced, settled = search.cheapest(equal, prices)
    cheap, reached = search.along(balanced)
    if not (settled and reached):
        notes.append("The search for the least cost did not settle, so a cheaper way may exist.")
    return cheap if reached and prices @ np.exp(cheap) <= prices @ np.exp(equal) else equal


def _verified(
    search: Search, gains: Floats, target: Requirement, start: Solution
) -> tuple[Solution, Judgement]:
    """Round the targets and solve again; bounds may ask for a little more than the search did."""
    improving = gains > 0 if gains.any() else np.ones(len(gains), dtype=bool)
    for extra in (0.0, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2):
        model = search.improved(np.minimum(gains + extra * improving, search.most), rounded=True)
        solution = Solution(model, start._budget)
        if (verified := judge(solution, target)).met:
            return solution, verified
    raise LimitError(
        f'The bounds are too wide to prove "{target}" for the allocated model. Raise max_states.'
    )


def _unreachable(search: Search, gains: Floats, target: Requirement) -> UnreachableError:
    solution = Solution(search.improved(gains), search.budget)
    best = read_measure(solution, target.measure.name, target.measure.at)
    assert best.evidence is not None
    value, name = best.evidence.value, target.measure.name
    text = f"{value:.6g}{' h' if name in ('mtbf', 'mttr', 'mttf', 'life', 'downtime') else ''}"
    if name in COMPLEMENTS and best.complement is not None and value > 0.9:
        down = best.complement.value
        text = (
            f"{value:.{5 - math.floor(math.log10(down))}f}" if down > 1e-10 else f"1 - {down:.6g}"
        )
    how = "with every free component at its limit" if gains.any() else "as the model stands"
    if gains.any() and (gains < search.most).any():
        how = f"with the free components up to {math.exp(gains.max()):,.4g} times better"
    return UnreachableError(
        f'"{target}" is out of reach: the best {target.measure} is {text}, {how}. Free more '
        "components, raise the limits, change the other of MTTF and MTTR, or add redundancy.",
        best,
    )


def _target(require: object) -> Requirement:
    if not isinstance(require, str):
        raise ModelError(f'require is {require!r:.40}. Give a text like "availability >= 99.99%".')
    target = parse_requirement(require)
    if target.at_least == (target.measure.name.partition("(")[0] in _LOWER_IS_BETTER):
        raise ModelError(f'"{target}" asks for a worse system. Turn the sign round.')
    if not target.on_small_side().target:
        raise ModelError(
            f'"{target}" leaves nothing to allocate. Give a target short of the limit.'
        )
    return target


def _method(method: object, costs: object, change: object) -> str:
    if change not in ("mttf", "mttr"):
        raise ModelError(f'change is {shown(change)}. Give "mttf" or "mttr".')
    if method is None:
        return "equal" if costs is None else "least-cost"
    if method not in ("equal", "least-cost"):
        raise ModelError(f'method is {shown(method)}. Give "equal" or "least-cost".')
    if method == "equal" and costs is not None:
        raise ModelError('equal improvement takes no costs. Leave them out, or use "least-cost".')
    return str(method)


def _check_names(names: Iterable[str], known: Mapping[str, Any]) -> Iterable[str]:
    for name in names:
        if name not in known:
            raise ModelError(
                f"the model declares no component {shown(name)}.{suggestion(str(name), known)} "
                f"It has {listed(known, 20)}; the copies of each change together."
            )
    return names


def _number(value: object, what: str, least: float) -> float:
    try:
        quantity = compile_expression(value).exact({})
        check_dimension(quantity.dimension, PURE, value)
        number = to_float(quantity.amount)
    except ModelError:
        number = math.nan
    if not (number > 0 and number >= least):
        raise ModelError(f"{what} is {shown(value)}. Give a plain number, above {least:g}.")
    return number


def _limits(given: object, free: list[Declared], entries: Mapping[str, Declared]) -> Floats:
    if not isinstance(given, Mapping):
        given = dict.fromkeys(entries, _number(given, "max_factor", 1))
    _check_names(given, entries)
    limits = {name: _number(value, f"max_factor of {name}", 1) for name, value in given.items()}
    return np.log(np.minimum([limits.get(item.name, MOST_FACTOR) for item in free], MOST_FACTOR))


def _prices(costs: object, free: list[Declared], entries: Mapping[str, Declared]) -> Floats:
    if costs is None:
        return np.ones(len(free))
    if not isinstance(costs, Mapping):
        raise ModelError('costs are a mapping, as in {"pump": 1200}.')
    _check_names(costs, entries)
    if missing := [item.name for item in free if item.name not in costs]:
        raise ModelError(f"there is no cost for {listed(missing)}. Give each one, or freeze it.")
    return np.array([_number(costs[item.name], f"the cost of {item.name}", 0) for item in free])


def _row(
    old: Declared, new: Declared, count: int, price: float | None, method: str
) -> ComponentTarget:
    def figures(item: Declared) -> list[float | None]:
        rates = mean_rates(item.part(item.name))
        times = [float(f"{1 / rate:.14e}") if rate else None for rate in rates]
        return [*times, item.fixed_unavailability]

    now, then = figures(new), figures(old)
    factor = max(
        (max(a / b, b / a) for a, b in zip(now, then, strict=True) if a and b), default=1.0
    )
    cost = None if method == "equal" else count * (price or 0.0) * (factor - 1)
    return ComponentTarget(
        count, now[0], now[1], now[2], then[0], then[1], then[2], factor, cost, not price
    )
