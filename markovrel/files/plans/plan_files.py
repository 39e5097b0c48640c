"""Plan files: the JSON of `Plan.to_dict`. Only the limits are believed; the rest is recomputed."""

import json
from collections.abc import Callable
from dataclasses import fields
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any

from markovrel.errors import AccuracyWarning, ModelError, warn_caller
from markovrel.files.strict_json import dumps
from markovrel.files.text import PathLike, read_text, write_atomically
from markovrel.model import Model
from markovrel.options import finite, one_of
from markovrel.plans import checks
from markovrel.plans.availability import fixed_time
from markovrel.plans.availability.fixed_failures import FixedFailuresPlan
from markovrel.plans.availability.fixed_time import FixedTimePlan
from markovrel.plans.availability.sequential import SequentialPlan
from markovrel.plans.base import COMPONENTS, FORMAT, Basis, Plan
from markovrel.plans.components.design import by_kind, component_risks
from markovrel.plans.components.plan import ComponentsPlan
from markovrel.plans.components.playing import Look
from markovrel.plans.design import KINDS
from markovrel.plans.mtbf.plan import MtbfPlan, checked_boundaries
from markovrel.units import parse_fraction

_CLASSES: dict[str, type[Plan]] = {
    "fixed-failures": FixedFailuresPlan,
    "fixed-time": FixedTimePlan,
    "sequential": SequentialPlan,
    COMPONENTS: ComponentsPlan,
}
_HEAD = ("format", "measure", "kind", "time_unit")
_DERIVED = (
    *("true_alpha", "true_beta", "true_beta_by_cause", "risk_errors", "warnings", "impractical"),
    *("expected_failures", "expected_duration", "expected_time_to_accept", "longest_duration"),
    *("pass_probability", "ratio_limits", "calendar", "simulated"),
)
_DERIVED_BY_CLASS: dict[type[Plan], tuple[str, ...]] = {
    MtbfPlan: ("max_failures",),
    ComponentsPlan: ("duration", "limit", "worst_cause", "apart", "on_trust", "demand_trials"),
}
_OPTIONAL = ("standard", "basis", "notes", "shape_source", "clause")


def save(plan: Plan, path: PathLike) -> None:
    """Write ``plan`` as JSON, atomically. `load` gives back an equal plan.

    Parameters
    ----------
    plan
        The plan to write.
    path
        The file to write.
    """
    if not isinstance(plan, Plan):
        raise ModelError(f"save takes one plan and then a path, not {plan!r:.60}.")
    write_atomically(path, dumps(plan.to_dict()))


def load(path: PathLike) -> Plan:
    """Read a plan file. If its limits do not give the risks that it records, warn.

    Parameters
    ----------
    path
        A file that `save` or the command line wrote.
    """
    text = read_text(path)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
        plan = _plan_of(document)
        _check_records(plan, document, str(path))
    except json.JSONDecodeError as error:
        raise ModelError(
            f"{path}:{error.lineno}: this is not a plan file, which is JSON ({error.msg}). "
            'Make one with "markovrel plan ... -o plan.json".'
        ) from None
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None
    except (ValueError, OverflowError, RecursionError):
        raise ModelError(f"{path}: a value is too long or too deeply nested for a plan.") from None
    return plan


def is_model_file(path: Path) -> bool:
    """Tell a model from a plan, which is JSON with no system at its top."""
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError):  # the reader that follows says what is wrong
        return path.suffix.lower() in (".yaml", ".yml", ".xml", ".dft")
    return isinstance(document, dict) and not {"system", "chain"}.isdisjoint(document)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ModelError(f'the key "{key:.40}" is repeated. Keep one.')
        found[key] = value
    return found


def _plan_of(document: Any) -> Plan:
    if not isinstance(document, dict) or not all(key in document for key in _HEAD):
        raise ModelError(
            f"this is not the file of one plan, which has the keys {', '.join(_HEAD)}. "
            'Make one with "markovrel plan ... -o plan.json".'
        )
    if document["format"] != FORMAT or document["format"] is True:
        raise ModelError(
            f"the format is {document['format']!r:.20}, but this markovrel reads format {FORMAT}. "
            "Upgrade markovrel, or make the plan again."
        )
    one_of(document["time_unit"], ("h",), "time_unit", any_case=False)
    measure = one_of(document["measure"], tuple(KINDS), "measure", any_case=False)
    kinds = (*KINDS[measure], *[COMPONENTS] * (measure == "availability"))
    kind = one_of(document["kind"], kinds, "kind", any_case=False)
    made = MtbfPlan if measure == "mtbf" else _CLASSES[kind]
    names = [field.name for field in fields(made)]
    known = [*names, *_HEAD, *_DERIVED, *_DERIVED_BY_CLASS.get(made, ())]
    for key in document:
        if key not in known:
            near = get_close_matches(key[:100], known, n=1)
            cure = f'Did you mean "{near[0]}"?' if near else "Remove it."
            raise ModelError(f'"{key:.40}" is not a key of a {kind} {measure} plan. {cure}')
    for name in names:
        if name not in document and name not in _OPTIONAL:
            raise ModelError(f'the key "{name}" is missing. Restore it, or make the plan again.')
    terms = {name: document[name] for name in names if name in document}
    for name in terms.keys() & _READERS.keys():
        terms[name] = _READERS[name](terms[name], name)
    levels = checks.mtbfs if made is MtbfPlan else checks.unavailabilities
    terms["acceptable"], terms["rejectable"] = levels(terms["acceptable"], terms["rejectable"])
    if made is MtbfPlan:
        times = checked_boundaries(terms["accept_times"], terms["reject_times"])
        terms["accept_times"], terms["reject_times"] = times
    plan = made(**terms)
    _check_together(plan, document)
    return plan


def _check_together(plan: Plan, document: dict[str, Any]) -> None:
    if plan.kind != document["kind"]:
        raise ModelError(f'the times are those of a {plan.kind} plan. Mend them, or the "kind".')
    if isinstance(plan, MtbfPlan):
        if document.get("max_failures", plan.max_failures) != plan.max_failures:
            raise ModelError(
                f'"max_failures" must be {plan.max_failures}, as the accept times are.'
            )
    elif isinstance(plan, ComponentsPlan):
        component_risks(plan.alpha, plan.beta)
        names = [kind.name for kind in plan._response.kinds]
        for key, least in (("copies", 1), ("repair_trials", 0)):
            if len(by_kind(getattr(plan, key), names, key, least=least)) < len(names):
                raise ModelError(f'"{key}" must give a number for each of {", ".join(names)}.')
        for key in ("duration", "limit"):
            if document.get(key, getattr(plan, key)) != getattr(plan, key):
                raise ModelError(f'"{key}" must be {getattr(plan, key)!r}, as in the last look.')
    elif isinstance(plan, FixedTimePlan):
        if plan.mtbf is None or plan.duration > 1.01 * fixed_time.MOST_FAILURES * plan.mtbf:
            most = f"{fixed_time.MOST_FAILURES:,}"
            raise ModelError(f'"mtbf" must be given, and "duration" be at most {most} times it.')
    elif isinstance(plan, SequentialPlan):
        unbounded = plan.accept_evidence is None or plan.reject_evidence is None
        endless = plan.max_failures is None
        if endless != (plan.final_limit is None) or (endless and unbounded):
            raise ModelError(
                'give "max_failures" and "final_limit" together; without them, give both kinds '
                "of evidence."
            )


def _check_records(plan: Plan, document: dict[str, Any], source: str) -> None:
    errors = getattr(plan, "risk_errors", (0.0, 0.0))
    for name, error in zip(("true_alpha", "true_beta"), errors, strict=True):
        true = getattr(plan, name)
        recorded = parse_fraction(document.get(name, true), what=name)
        # Another release of NumPy may simulate with other random numbers.
        if abs(true - recorded) > 1e-6 * true + 8 * error:
            warn_caller(
                f"{source} records {name} = {recorded:.6g}, but its limits give {true:.6g}. "
                "The file has been changed since it was made; the limits are used as they stand.",
                AccuracyWarning,
            )


Reader = Callable[[Any, str], Any]


def _or_none(read: Reader) -> Reader:
    return lambda value, name: None if value is None else read(value, name)


def _between(least: float, most: float = checks.LARGEST) -> Reader:
    return lambda value, name: finite(value, name, least, most)


def _of_type(wanted: type, words: str) -> Reader:
    def read(value: Any, name: str) -> Any:
        if not isinstance(value, wanted):
            raise ModelError(f"{name} must be {words}, not {value!r:.60}.")
        return value

    return read


_text = _of_type(str, "text")


def _texts(value: Any, name: str) -> tuple[str, ...]:
    return tuple(_text(text, name) for text in _of_type(list, "a list of texts")(value, name))


def _basis(value: Any, name: str) -> Basis:
    names = [field.name for field in fields(Basis)]
    if not isinstance(value, dict) or set(value) != set(names):
        raise ModelError(f"{name} must be null, or have the keys {', '.join(names)}.")
    return Basis(
        name=_text(value["name"], "basis.name"),
        level=finite(value["level"], "basis.level", checks.SMALLEST, checks.LARGEST),
        source=_text(value["source"], "basis.source"),
        caveats=_texts(value["caveats"], "basis.caveats"),
    )


def _model(value: Any, name: str) -> Model:
    try:
        return Model.from_dict(_of_type(dict, "the keys of a model file")(value, name))
    except ModelError as error:
        raise ModelError(f"in its {name}: {error}") from None


def _counts(value: Any, name: str) -> dict[str, int]:
    given = _of_type(dict, "a number for each component")(value, name)
    return by_kind(given, list(given), name, least=0)


def _looks(value: Any, name: str) -> tuple[Look, ...]:
    looks: list[Look] = []
    for each in _of_type(list, "a list")(value, name):
        if not isinstance(each, dict) or set(each) != set(Look._fields):
            raise ModelError(f"each of the {name} must have the keys {', '.join(Look._fields)}.")
        accept = finite(each["accept"], "accept", 0, 1)
        reject = finite(each["reject"], "reject", accept, 1)
        looks.append(Look(checks.positive_time(each["time"], "time"), accept, reject))
    rising = all(a.time < b.time for a, b in pairwise(looks))
    if not (0 < len(looks) <= 20 and rising and looks[-1].accept == looks[-1].reject):
        raise ModelError(f"give 1 to 20 {name} in order of time, the last with equal limits.")
    return tuple(looks)


_READERS: dict[str, Reader] = {
    "model": _model,
    "copies": _counts,
    "repair_trials": _counts,
    "looks": _looks,
    "items": checks.count,
    "alpha": lambda value, name: parse_fraction(value, what=name),
    "beta": lambda value, name: parse_fraction(value, what=name),
    "standard": _of_type(bool, "true or false"),
    "basis": _or_none(_basis),
    "notes": _texts,
    "shape": lambda value, _: checks.shape(value),
    "shape_source": _text,
    "mtbf": _or_none(checks.positive_time),
    "failures": checks.count,
    "ratio_limit": _between(1e-300),
    "duration": checks.positive_time,
    "limit": _between(1e-300, 1),
    "clause": _or_none(lambda value, name: one_of(value, ("6.2", "6.3"), name, any_case=False)),
    "design_ratio": _between(1 + 1e-9, 1e50),
    "accept_evidence": _or_none(_between(1e-12, 100)),
    "reject_evidence": _or_none(_between(1e-12, 100)),
    "max_failures": _or_none(checks.count),
    "final_limit": _or_none(_between(1e-300)),
}
