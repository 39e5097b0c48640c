"""A model's rates as functions of its parameters, and models with other rates put in.

Formulas, sensitivities and allocation build on these. None of it is public.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from markovrel.errors import ModelError, UndefinedError
from markovrel.model.as_written import mean_rates
from markovrel.model.checks import PlacedError, listed, read_keys, shown, suggestion
from markovrel.model.description import Model, build
from markovrel.model.sections.components import (
    FAILURE_KEYS,
    PROBABILITY_KEYS,
    REPAIR_KEYS,
    Declared,
    rates,
)
from markovrel.model.values.expressions import compile_expression, lifted
from markovrel.model.values.laws import generic_mean, with_mean, without_laws
from markovrel.system import Subject, System
from markovrel.system.factors import Factor, with_numbers
from markovrel.system.laws import Law
from markovrel.units import parse_time

_LAW_KEYS = {"mttf": "life", "mttr": "repair_time"}


def structural_parameters(model: Model) -> set[str]:
    """Return the parameters behind a count, k, need or crews, which cannot vary smoothly."""
    parameters = model._resolution.parameters
    return parameters.with_sources(parameters.structural)


def generic_subject(
    model: Model, values: Mapping[str, Any], lift: Callable[[Fraction], Any] = float
) -> Subject:
    """Return the resolved model with some parameters given as ``values`` of any type.

    The type needs ``+ - * / **``: SymPy symbols, dual or complex numbers, arrays. ``lift`` makes
    one from an exact constant. Other parameters keep their definitions, so those defined by a
    given one follow it. Values are in hours or per hour, and their ranges are not checked.

    >>> import sympy
    >>> unit = {"mttf": 1000, "mttr": "call_out + 30 min"}
    >>> model = Model.from_dict(
    ...     {"parameters": {"call_out": "2 h"}, "components": {"a": unit}, "system": "a"}
    ... )
    >>> part = generic_subject(model, {"call_out": sympy.Symbol("c")}, sympy.Rational).parts[0]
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
        if isinstance(value, dict):
            return generic_mean(value, exact, number)
        return lifted(exact(value), lift)

    def part(item: Declared) -> dict[str, Any]:
        keys, sources = item.keys, item.sources.items()
        further = {
            role: 1 / number(x) if inverted else number(x) for role, (x, inverted) in sources
        }
        if "states" in item.fields or "modes" in item.fields:
            return further
        found = rates(
            keys,
            lambda key: number(keys[key]),
            lambda key: lifted(1 - exact(keys[key]), lift),
            lift(Fraction(0)),
        )
        return further | dict(
            zip(("failure_rate", "repair_rate", "unavailability"), found, strict=True)
        )

    def new(which: Factor, value: float) -> Any:
        if chain := model._document.get("chain"):
            return number(chain["transitions"][which.of][2])
        if which.of_rule:
            return number(resolution.rules[which.of].keys.get(which.role, value))
        return parts[id(resolution.declared[which.of])][which.role]

    parts = {
        key: part(item) for key, item in {id(item): item for item in resolution.declared}.items()
    }
    return with_numbers(resolution.target, new)


def component_parts(model: Model) -> dict[str, tuple[int, ...]]:
    """Return the parts that each declared component makes, by names such as ``rack.psu``."""
    parts: dict[str, list[int]] = {}
    for index, item in enumerate(model._resolution.declared):
        parts.setdefault(item.name, []).append(index)
    return {name: tuple(indices) for name, indices in parts.items()}


def with_rates(model: Model, changes: Mapping[str, Mapping[str, Any]]) -> Model:
    """Return a model in which some components fail or are repaired at other rates.

    ``changes`` maps names from `component_parts` to keys such as ``{"mttf": 9000}``. All copies
    change together. The rate that is not mentioned, the shape of a law, and all else stay.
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


def exponential_model(model: object) -> Model:
    """Return the model with the mean of each law, at its present parameters, in the law's place."""
    if isinstance(model, Model):
        resolution = model._resolution
        if isinstance(resolution.target, System) and resolution.target.has_laws:
            return build(without_laws(model._document, resolution.parameters), model._source)
    raise UndefinedError(
        "Every time in this model is exponential already, so there is nothing to compare. "
        "Give a life or a repair_time a law."
    )


def _keeping_shape(key: str, value: Any, law: Law | None) -> dict[str, Any]:
    """Return a new mttf or mttr, as a law of the same shape if there was one."""
    if law is None or key not in _LAW_KEYS:
        return {key: value}
    return {_LAW_KEYS[key]: with_mean(law, parse_time(value))}


def _scaled_modes(component: Declared, given: dict[str, Any]) -> dict[str, Any]:
    """Scale the modes alike, so that together they have the ``given`` MTTF or MTTR."""
    part, modes = component.part(component.name), {}
    for mode, (name, written) in zip(part.modes, component.keys["modes"].items(), strict=True):
        modes[name] = keys = dict(written)
        rates_now = mode.failure_rate, mode.repair_rate
        groups = ("mttf", FAILURE_KEYS, "failure_rate"), ("mttr", REPAIR_KEYS, "repair_rate")
        for (time, alike, role), own, whole in zip(
            groups, rates_now, mean_rates(part), strict=True
        ):
            if time in given and own:
                for key in alike:
                    keys.pop(key, None)
                mean = f"{parse_time(given[time]) * whole / own:.15g} h"
                keys |= _keeping_shape(time, mean, dict(part.laws).get(f"{name} {role}"))
    return modes


def _replaced(component: Declared, given: dict[str, Any]) -> dict[str, Any]:
    keys = dict(component.keys)
    if "modes" in keys:
        return keys | {"modes": _scaled_modes(component, given)}
    if component.fixed_unavailability is None and not keys.keys().isdisjoint(PROBABILITY_KEYS):
        # Left as it is, an availability would drag the failure rate along with a new repair time.
        keys = {"failure_rate": component.failure_rate} | {
            key: value for key, value in keys.items() if key not in PROBABILITY_KEYS
        }
    for key, role in (("mttf", "own"), ("mttr", "repair")):
        if key in given:
            new = _keeping_shape(key, given[key], dict(component.laws).get(role))
            given = {k: v for k, v in given.items() if k != key} | new
    ordered: dict[str, Any] = {}
    for alike in (FAILURE_KEYS, REPAIR_KEYS):
        source = keys if given.keys().isdisjoint(alike) else given
        ordered |= {key: source[key] for key in alike if key in source}
    return ordered | {k: v for k, v in keys.items() if k not in (*FAILURE_KEYS, *REPAIR_KEYS)}
