"""Fitted laws and SciPy's frozen ones, as a model file would write them."""

from typing import Any

from markovrel.model.checks import Place, PlacedError

_SHAPED = {"weibull_min": "weibull", "lognorm": "lognormal", "gamma": "gamma", "erlang": "gamma"}


def written_law(value: Any, place: Place) -> Any:
    """Return what a file says for a law object. Any other value is returned as it is."""
    module = type(value).__module__
    if module.startswith("markovrel.field."):
        value = _fitted(value, place)
    elif not module.startswith("scipy.stats"):
        return value
    if not (hasattr(value, "dist") and hasattr(value, "kwds")):
        return value
    name, shapes = value.dist.name, value.dist.shapes
    order = [*(shapes.replace(",", " ").split() if shapes else ()), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(order, value.args, strict=False)), **value.kwds}
    try:
        *shape, start, scale = (float(given[key]) for key in order)
    except TypeError:
        raise PlacedError(place, "this holds an array of laws. Give a single one.") from None
    if name == "expon" and not start:
        return scale
    if name == "expon":
        name, shape = "gamma", [1.0]
    if name == "uniform":
        return {"uniform": {"min": start, "max": start + scale}}
    if name == "triang":
        mode = start + shape[0] * scale
        return {"triangular": {"min": start, "mode": mode, "max": start + scale}}
    if name not in _SHAPED:
        raise PlacedError(
            place,
            f'a model cannot hold the law "{name}". Use an exponential, Weibull, lognormal, '
            "gamma, uniform or triangular one.",
        )
    keys = {"shape": shape[0], "scale": scale}
    if name == "lognorm":
        keys = {"sigma": shape[0], "median": start + scale}
    return {_SHAPED[name]: keys | ({"offset": start} if start else {})}


def _fitted(value: Any, place: Place) -> Any:
    """Return the SciPy law of one fit, or of the best that a model can hold among several."""
    fits = getattr(value, "fits", [value])
    if place[-1] == "repair_time" and getattr(value, "repair_fits", None):
        fits = value.repair_fits
    if not fits:
        raise PlacedError(place, "these records have no failures, so no law. Give mttf.lower.")
    if not hasattr(fits[0], "distribution"):
        return value
    if (unit := fits[0].data.unit) != "h":
        raise PlacedError(place, f"this law is in {unit}. Convert the records to hours first.")
    usable = (fit for fit in fits if fit.law in ("exponential", "weibull", "lognormal"))
    return next(usable, fits[0]).distribution
