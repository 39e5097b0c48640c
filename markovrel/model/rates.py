"""A model's rates as functions of its parameters, and models with other rates put in.

Formulas, sensitivities and allocation build on these. None of it is public.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from markovrel.errors import ModelError
from markovrel.model.checks import PlacedError, listed, read_keys, shown, suggestion
from markovrel.model.components import (
    FAILURE_KEYS,
    HIDDEN_KEYS,
    PROBABILITY_KEYS,
    REPAIR_KEYS,
    Declared,
    rates,
)
from markovrel.model.description import Model, build
from markovrel.model.expressions import compile_expression, lifted


@dataclass(frozen=True, slots=True)
class PartRates:
    """The numbers of a `Part`. ``hidden`` has those proof-test keys that the model gives."""

    failure_rate: Any
    repair_rate: Any
    fixed_unavailability: Any
    hidden: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Rates:
    """Every real number of ``model._resolved``, in its order, in the caller's kind of number."""

    parts: tuple[PartRates, ...]
    #: ``(dormancy, start_failure)`` of each standby group.
    spares: tuple[tuple[Any, Any], ...]
    #: ``(beta, beta_detected)`` of each common cause.
    shocks: tuple[tuple[Any, Any], ...]
    #: The rate of each transition of a hand-written chain.
    transitions: tuple[Any, ...]


def structural_parameters(model: Model) -> set[str]:
    """Return the parameters behind a count, k, need or crews, which cannot vary smoothly."""
    parameters = model._resolution.parameters
    return parameters.with_sources(parameters.structural)


def generic_rates(
    model: Model, values: Mapping[str, Any], lift: Callable[[Fraction], Any] = float
) -> Rates:
    """Evaluate the model's numbers with some parameters given as ``values`` of any type.

    The type needs ``+ - * / **``: SymPy symbols, dual or complex numbers, arrays. ``lift`` makes
    one from an exact constant. Other parameters keep their definitions, so those defined by a
    given one follow it. Values are in hours or per hour, and their ranges are not checked.

    >>> import sympy
    >>> unit = {"mttf": 1000, "mttr": "call_out + 30 min"}
    >>> model = Model.from_dict(
    ...     {"parameters": {"call_out": "2 h"}, "components": {"a": unit}, "system": "a"}
    ... )
    >>> part = generic_rates(model, {"call_out": sympy.Symbol("c")}, sympy.Rational).parts[0]
    >>> part.failure_rate, part.repair_rate
    (1/1000, 1/(c + 1/2))
    """
    resolution = model._resolution
    resolution.parameters.check_names(values)
    if fixed := sorted(structural_parameters(model) & values.keys()):
        raise ModelError(
            f"{listed(fixed)} sets a count, k, need or crews, so it must stay a number. "
            "Leave it out, or sweep it."
        )
    everything = resolution.parameters.generic(values, lift)

    def exact(value: object) -> Any:
        return compile_expression(value).generic(everything, lift)

    def number(value: object) -> Any:
        return lifted(exact(value), lift)

    def part(keys: Mapping[str, Any]) -> PartRates:
        found = rates(
            keys,
            lambda key: number(keys[key]),
            lambda key: lifted(1 - exact(keys[key]), lift),
            zero,
        )
        return PartRates(*found, {key: number(keys[key]) for key in HIDDEN_KEYS if key in keys})

    zero = lift(Fraction(0))
    parts = {item.place: part(item.keys) for item in resolution.entries}
    chain = model._document.get("chain") or {}
    return Rates(
        tuple(parts[item.place] for item in resolution.declared),
        tuple(
            (number(group.keys.get("dormancy", 0)), number(group.keys.get("start_failure", 0)))
            for group in resolution.spares
        ),
        tuple(
            (
                number(group.keys["beta"]),
                number(group.keys.get("beta_detected", group.keys["beta"])),
            )
            for group in resolution.shocks
        ),
        tuple(number(rate) for _, _, rate in chain.get("transitions", ())),
    )


def component_parts(model: Model) -> dict[str, tuple[int, ...]]:
    """Return the parts that each declared component makes, by names such as ``rack.psu``."""
    parts: dict[str, list[int]] = {}
    for index, item in enumerate(model._resolution.declared):
        parts.setdefault(item.name, []).append(index)
    return {name: tuple(indices) for name, indices in parts.items()}


def with_rates(model: Model, changes: Mapping[str, Mapping[str, Any]]) -> Model:
    """Return a model in which some components fail or are repaired at other rates.

    ``changes`` maps names from `component_parts` to keys such as ``{"mttf": 9000}``. All copies
    change together. The rate that is not mentioned, and all else, stay as they were.
    """
    entries = {item.name: item for item in model._resolution.entries}
    document = model.to_dict()
    for name, given in changes.items():
        if name not in entries:
            raise ModelError(
                f"the model declares no component {shown(name)}.{suggestion(name, entries)} "
                "The copies of a component change together."
            )
        *path, last = entries[name].place
        section: Any = document
        for step in path:
            section = section[step]
        try:
            keys = read_keys(dict(given), (name,), (*FAILURE_KEYS, *REPAIR_KEYS))
        except PlacedError as error:
            raise error.plain() from None
        section[last] = _replaced(entries[name], keys)
    return build(document, model._source)


def _replaced(component: Declared, given: dict[str, Any]) -> dict[str, Any]:
    keys = dict(component.keys)
    if component.fixed_unavailability is None and not keys.keys().isdisjoint(PROBABILITY_KEYS):
        # Left as it is, an availability would drag the failure rate along with a new repair time.
        keys = {"failure_rate": component.failure_rate} | {
            key: value for key, value in keys.items() if key not in PROBABILITY_KEYS
        }
    ordered: dict[str, Any] = {}
    for alike in (FAILURE_KEYS, REPAIR_KEYS):
        source = keys if given.keys().isdisjoint(alike) else given
        ordered |= {key: source[key] for key in alike if key in source}
    return ordered | {k: v for k, v in keys.items() if k not in (*FAILURE_KEYS, *REPAIR_KEYS)}
