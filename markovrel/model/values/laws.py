"""The keys of a law of time. A duration takes one of them, or the mean of an exponential law."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from markovrel import units
from markovrel.errors import UndefinedError
from markovrel.model.checks import Place, PlacedError, listed
from markovrel.model.keys import (
    DURATION,
    SECTIONS,
    TIME,
    Key,
    Kind,
    Section,
    above,
    each_required,
    either,
)
from markovrel.model.values.parameters import Parameters
from markovrel.system.laws import FAMILIES, SHAPED, Law, Laws, unit_mean

_SHAPE = Key(above(0), "Above 1 the hazard grows with age; below 1 it falls.", required=True)
_MEAN = Key(DURATION, "The mean of the whole time, offset included.")
_SCALE = Key(DURATION, "The scale of the time beyond the offset.")
_OFFSET = Key(TIME, "A time that always passes first.", 0.0)
_MIN = Key(TIME, "The shortest time.", required=True)
_MAX = Key(DURATION, "The longest time.", required=True)
_SIZES = {"weibull": ("scale", "mean"), "lognormal": ("median", "mean"), "gamma": ("scale", "mean")}
_FAMILY_KEYS = {
    "weibull": {"shape": _SHAPE, "scale": _SCALE, "mean": _MEAN, "offset": _OFFSET},
    "lognormal": {
        "sigma": Key(above(0), "The standard deviation of the logarithm.", required=True),
        "median": Key(DURATION, "The median of the whole time, offset included."),
        "mean": _MEAN,
        "offset": _OFFSET,
    },
    "gamma": {"shape": _SHAPE, "scale": _SCALE, "mean": _MEAN, "offset": _OFFSET},
    "uniform": {"min": _MIN, "max": _MAX},
    "triangular": {"min": _MIN, "mode": Key(TIME, "The likeliest.", required=True), "max": _MAX},
}


def _family(name: str) -> Key:
    if name == "fixed":
        return Key(TIME, "Exactly this time. Only a time of work may be 0.")
    rules = {"oneOf": each_required(_SIZES[name])} if name in _SIZES else {}
    return Key(Section(name, _FAMILY_KEYS[name], **rules).kind, f"The {name} law.")


LAW_KEYS = Section("law", {name: _family(name) for name in FAMILIES}, oneOf=each_required(FAMILIES))


class Timed(float):
    """The mean of a ``law``, which serves wherever a mean time does."""

    law: Law


def read_law(parameters: Parameters, value: object, place: Place) -> Timed:
    """Read a mapping such as ``{weibull: {shape: 2, scale: 1000 h}}``."""
    found = LAW_KEYS.read(value, place, parameters)
    if len(found) != 1:
        raise PlacedError(
            place, f"give one law, as in {{fixed: 8 h}}. The laws are {listed(FAMILIES)}."
        )
    ((family, keys),) = found.items()
    here = (*place, family)
    if family == "fixed":
        law = Law(family, (parameters.duration(keys, here),))
    elif family in SHAPED:
        law = _shaped(family, keys, here)
    else:
        times = tuple(keys[key] for key in FAMILIES[family])
        if list(times) != sorted(times):
            raise PlacedError(here, f"{listed(FAMILIES[family])} must not fall. Put them in order.")
        law = Law(family, times) if times[0] < times[-1] else Law("fixed", times[:1])
    if not (1e-300 < law.mean < 1e300 and min(law.parameters[-1], 1 / law.mean) > 1e-300):
        raise PlacedError(here, "its mean or scale is too far from 1 h to hold. Check its figures.")
    timed = Timed(law.mean)
    timed.law = law
    return timed


def _shaped(family: str, keys: Mapping[str, float], place: Place) -> Law:
    given = [key for key in _SIZES[family] if key in keys]
    if len(given) != 1:
        raise PlacedError(place, "give one of {} and {}.".format(*_SIZES[family]))
    shape, offset, size = keys[FAMILIES[family][0]], keys["offset"], keys[given[0]]
    if given[0] != "scale" and (size := size - offset) <= 0:
        raise PlacedError(
            (*place, given[0]), f"the {given[0]} includes the offset. Give more than the offset."
        )
    scale = size / unit_mean(family, shape) if given[0] == "mean" else size
    return Law(family, (shape, scale), offset)


def or_law(plain: Kind) -> Kind:
    """A mean time of the kind ``plain``, or a law, which evaluates to a `Timed` mean."""

    def read(parameters: Parameters, value: object, place: Place) -> Any:
        assert plain.read
        return (read_law if isinstance(value, dict) else plain.read)(parameters, value, place)

    return Kind(either(plain, LAW_KEYS.kind).schema, read, plain.dimension)


ANY_DURATION, ANY_TIME = or_law(DURATION), or_law(TIME)


def _work_time(parameters: Parameters, value: object, place: Place) -> Any:
    is_fixed = isinstance(value, dict) and list(value) == ["fixed"]
    if is_fixed and not parameters.number(value["fixed"], (*place, "fixed"), units.TIME):  # type: ignore[index]
        return 0.0
    assert ANY_TIME.read
    return ANY_TIME.read(parameters, value, place)


#: The time of a repair or of planned work. It may be 0, also as ``{fixed: 0}``.
WORK_TIME = ANY_TIME._replace(read=_work_time)


def laws_of(times: Mapping[str, object]) -> Laws:
    """Return the laws among evaluated durations, which are given by role."""
    return tuple((role, time.law) for role, time in times.items() if isinstance(time, Timed))


def checked_age(age: float, laws: Sequence[Law], place: Place) -> float:
    """Return an age that lives of these ``laws`` can reach. With none, it has no effect."""
    if age and any(law.sf(age) < 1e-100 for law in laws):
        raise PlacedError((*place, "age"), "no life of its law lasts that long. Check the units.")
    return age if laws else 0.0


def with_mean(law: Law, mean: float) -> dict[str, Any]:
    """Return what a file says for the law of the same shape that has this ``mean``."""
    law, family = law.scaled(mean / law.mean), law.family
    times = {key: f"{x:.15g} h" for key, x in zip(FAMILIES[family], law.parameters, strict=True)}
    if family not in SHAPED:
        return {family: times.get("time", times)}
    offset = {"offset": f"{law.offset:.15g} h"} if law.offset else {}
    return {family: {FAMILIES[family][0]: law.parameters[0], "mean": f"{mean:.15g} h", **offset}}


def without_laws(value: Any, parameters: Parameters, key: str = "") -> Any:
    """Return a document, or the value of a ``key`` in one, with each law's mean in its place."""
    if isinstance(value, list):
        if key not in ("transitions", "repairs"):
            return [without_laws(each, parameters) for each in value]
        return [
            [*ends, 1 / read_law(parameters, x, ()) if isinstance(x, dict) else x]
            for *ends, x in value
        ]
    if not isinstance(value, dict):
        return value
    is_law = len(value) == 1 and value.keys() <= FAMILIES.keys()
    forms = (keys[key].kind.schema.get("anyOf", ()) for keys in SECTIONS.values() if key in keys)
    if is_law and any(LAW_KEYS.kind.schema in each for each in forms):
        return float(read_law(parameters, value, ()))
    return {name: without_laws(each, parameters, name) for name, each in value.items()}


def generic_mean(
    written: Mapping[str, Any], exact: Callable[[object], Any], number: Callable[[object], Any]
) -> Any:
    """Return the mean of a law in the kind of ``number``. ``exact`` keeps constants exact."""
    ((family, keys),) = written.items()
    if family == "fixed":
        return number(keys)
    if family not in SHAPED:
        return sum(map(number, keys.values())) / len(keys)
    if "mean" in keys:
        return number(keys["mean"])
    key, offset = FAMILIES[family][0], number(keys.get("offset", 0))
    if family == "gamma":
        factor = number(keys[key])
    elif isinstance(shape := exact(keys[key]), Fraction):
        factor = number(unit_mean(family, float(shape)))
    else:
        raise UndefinedError(
            f"A parameter sets the {key} of a {family} law, so the mean is no simple function of "
            "it. Give the law's mean in place of its size, or use sweep."
        )
    return offset + factor * (
        number(keys["scale"]) if "scale" in keys else number(keys["median"]) - offset
    )
