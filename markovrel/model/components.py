"""From a component's keys to its rates and its proof tests."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from markovrel.model.checks import Place, PlacedError, read_keys
from markovrel.model.parameters import Parameters
from markovrel.model.system import Inspection
from markovrel.units import TIME

MEAN_LIFE_KEYS = ("mttf", "mtbf")
PROBABILITY_KEYS = ("availability", "unavailability")
FAILURE_KEYS = ("failure_rate", *MEAN_LIFE_KEYS, *PROBABILITY_KEYS)
REPAIR_KEYS = ("mttr", "repair_rate")
HIDDEN_KEYS = ("proof_test", "detected", "first_test", "test_coverage", "overhaul")
COMPONENT_KEYS = dict.fromkeys((*FAILURE_KEYS, *REPAIR_KEYS, "count", *HIDDEN_KEYS))


class Declared(NamedTuple):
    """One entry under ``components``, which all its copies share."""

    place: Place
    keys: Mapping[str, Any]
    failure_rate: float
    repair_rate: float
    fixed_unavailability: float | None
    inspection: Inspection | None

    @property
    def name(self) -> str:
        """Its name without copy numbers, such as ``rack.psu``."""
        return ".".join(map(str, self.place[1::2]))


def rates(
    keys: Mapping[str, Any],
    value: Callable[[str], Any],
    complement: Callable[[str], Any],
    zero: Any,
) -> tuple[Any, Any, Any]:
    """Return the failure rate, repair rate and fixed unavailability, in any kind of number.

    ``complement(key)`` is one minus ``value(key)``, taken before rounding to keep its digits.
    """
    repair = None
    if "mttr" in keys:
        repair = 1 / value("mttr")
    elif "repair_rate" in keys:
        repair = value("repair_rate")
    if "availability" in keys:
        up, down = value("availability"), complement("availability")
    elif "unavailability" in keys:
        up, down = complement("unavailability"), value("unavailability")
    else:
        life = "mttf" if "mttf" in keys else "mtbf"
        failure = value("failure_rate") if "failure_rate" in keys else 1 / value(life)
        return failure, zero if repair is None else repair, None
    return (zero, zero, down) if repair is None else (repair * down / up, repair, None)


def read_component(entry: object, place: Place, parameters: Parameters) -> Declared:
    """Validate and evaluate one component."""
    keys = read_keys({} if entry is None else entry, place, COMPONENT_KEYS)
    failure_keys = [key for key in keys if key in FAILURE_KEYS]
    if not failure_keys:
        raise PlacedError(
            place,
            "nothing says how it fails. Give mttf, failure_rate or availability "
            "(failure_rate: 0 if it never fails).",
        )
    if len(failure_keys) > 1 or ("mttr" in keys and "repair_rate" in keys):
        one, other = failure_keys[:2] if len(failure_keys) > 1 else REPAIR_KEYS
        raise PlacedError((*place, other), f"{one} and {other} cannot both be given. Keep one.")

    def value(key: str) -> float:
        if key in PROBABILITY_KEYS:
            return float(parameters.share(keys[key], (*place, key)))
        read = parameters.rate if key.endswith("_rate") else parameters.duration
        return read(keys[key], (*place, key))

    def complement(key: str) -> float:
        return float(1 - parameters.share(keys[key], (*place, key)))

    by_probability = failure_keys[0] in PROBABILITY_KEYS
    try:
        failure, repair, fixed = rates(keys, value, complement, 0.0)
    except ZeroDivisionError:
        raise PlacedError(
            place, "a component that is repaired cannot be always down. Remove its repair."
        ) from None
    if by_probability and fixed is None and not (repair > 0 and failure <= 1e300):
        raise PlacedError(
            place, f"no rates give this {failure_keys[0]}. Check the repair, or remove it."
        )
    inspection = None
    if not keys.keys().isdisjoint(HIDDEN_KEYS):
        if by_probability:
            raise PlacedError(
                place, f"hidden failures need mttf or failure_rate in place of {failure_keys[0]}."
            )
        inspection = _read_inspection(keys, place, parameters)
    return Declared(place, keys, failure, repair, fixed, inspection)


def _read_inspection(keys: Mapping[str, Any], place: Place, parameters: Parameters) -> Inspection:
    if "proof_test" not in keys:
        key = next(key for key in HIDDEN_KEYS if key in keys)
        raise PlacedError(
            (*place, key), "this describes hidden failures, so it needs proof_test: the interval."
        )

    def share(key: str, default: int) -> float:
        return float(parameters.share(keys.get(key, default), (*place, key)))

    interval = parameters.duration(keys["proof_test"], (*place, "proof_test"))
    first = parameters.number(keys.get("first_test", interval), (*place, "first_test"), TIME)
    overhaul = None
    if "overhaul" in keys:
        overhaul = parameters.duration(keys["overhaul"], (*place, "overhaul"))
    return Inspection(interval, first, share("detected", 0), share("test_coverage", 1), overhaul)
