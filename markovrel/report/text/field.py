"""What life records say, for the terminal and as JSON."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import Ints
from markovrel.errors import UndefinedError
from markovrel.field.estimate import Estimate
from markovrel.field.lives.bootstrap import BootstrapLife
from markovrel.field.lives.fitting import LifeFit
from markovrel.field.lives.laws import law_title
from markovrel.field.lives.residual import ResidualLife
from markovrel.field.summary import FieldSummary
from markovrel.files.tables.time_unit import TimeUnit
from markovrel.report.formatting import number, percent, table
from markovrel.report.text.field_estimates import HOURS, estimate_json, time_cells, time_text

if TYPE_CHECKING:
    from rich.console import RenderableType

_CURVE_ROWS = 10
_PURE_PARAMETERS = ("shape", "variation")
_CONSTANT = {True: "not contradicted", False: "contradicted", None: "too few to tell"}


def fit_text(
    summaries: Mapping[str, FieldSummary],
    left: Mapping[str, ResidualLife],
    resampled: Mapping[str, BootstrapLife],
    unit: TimeUnit,
    notes: tuple[str, ...],
) -> "list[RenderableType]":
    """Return the rates of all components, the laws if there is only one, and any lives left."""
    first, *others = summaries.values()
    items = _rates(summaries, unit) + ([] if others else _laws(first, unit))
    for name, life in left.items():
        items += _residual(name, life, resampled.get(name), unit)
    level = first.mttf.confidence
    items += [
        "",
        f"Each bound holds with {percent(level, 6)} confidence, "
        f"the two together with {percent(2 * level - 1, 6)}.",
    ]
    if any(summary.data.inspected for summary in summaries.values()):
        items.append("Running time includes what is expected between inspections.")
    if left or (
        not others and first.fits and (first.data.youngest or not first.data.ends_in_failure)
    ):
        seen = "at which no unit was watched" if first.data.youngest else "that no unit has reached"
        items.append(f"* marks extrapolation to ages {seen}.")
    if others:
        items.append("--component NAME shows the survival curve and life laws of one.")
    return [*items, *notes]


def _rates(summaries: Mapping[str, FieldSummary], unit: TimeUnit) -> "list[RenderableType]":
    """Return the failure and repair figures, with a row for each component."""
    failures = (
        (
            name,
            f"{summary.data.failures:,}",
            time_text(summary.data.exposure, unit, 6),
            *time_cells(summary.mttf, unit),
            _CONSTANT[summary.constant_rate],
        )
        for name, summary in summaries.items()
    )
    repairs = [
        (
            name,
            f"{summary.data.repair_counts.sum():,.0f}",
            *time_cells(summary.mttr, HOURS),
            number(summary.down_time_shape, 3) if summary.down_time_shape else "-",
        )
        for name, summary in summaries.items()
        if summary.mttr
    ]
    columns = ("Component", ">Failures", ">Running time", ">MTTF", "Bounds", "Constant rate")
    items: list[RenderableType] = [table(columns, failures)]
    if repairs:
        headings = ("Component", ">Repairs", ">MTTR", "Bounds", ">Down-time shape")
        items += ["", table(headings, repairs)]
    return items


def _curve(summary: FieldSummary, unit: TimeUnit) -> "list[RenderableType]":
    """Return the survival of one component with no law assumed."""
    if (spans := summary.turnbull) is not None:
        picked, title = _some(np.arange(len(spans.times)), "Survival by Turnbull, without bounds")
        falls = (
            (
                time_text(spans.since[i], unit, 6),
                time_text(spans.times[i], unit, 6),
                number(spans.survival[i], 4),
            )
            for i in picked
        )
        return ["", table((">Falls after", ">Age", ">Survival"), falls, title=title)]
    if (curve := summary.kaplan_meier) is None:
        return []
    title = "Survival by Kaplan–Meier"
    if curve.start:
        title += f", of units that reach {time_text(curve.start, unit, 6)}"
    picked, title = _some(np.union1d(np.flatnonzero(curve.failures), [len(curve.times) - 1]), title)
    points = (
        (
            time_text(curve.times[i], unit, 6),
            f"{curve.at_risk[i]:,.0f}",
            number(curve.survival[i], 4),
            f"{number(curve.lower[i], 4)} to {number(curve.upper[i], 4)}",
        )
        for i in picked
    )
    items: list[RenderableType] = [
        "",
        table((">Age", ">At risk", ">Survival", "Bounds"), points, title=title),
    ]
    restricted = _restricted_mean(summary)
    if restricted and summary.fits and not summary.data.ends_in_failure:
        mean, bounds = time_cells(restricted, unit)
        end = time_text(curve.times[-1], unit, 6)
        items.append(f"Mean life restricted to {end}, with no law assumed: {mean} ({bounds}).")
    return items


def _some(steps: Ints, title: str) -> tuple[Ints, str]:
    picked = steps[np.unique(np.linspace(0, len(steps) - 1, _CURVE_ROWS).round().astype(int))]
    shown = f", {len(picked)} of {len(steps):,} steps" if len(picked) < len(steps) else ""
    return picked, title + shown


def _restricted_mean(summary: FieldSummary) -> Estimate | None:
    try:
        return summary.kaplan_meier.restricted_mean() if summary.kaplan_meier else None
    except UndefinedError:
        return None


def _laws(summary: FieldSummary, unit: TimeUnit) -> "list[RenderableType]":
    """Return the survival curve and the ranked laws of one component."""
    items = _curve(summary, unit)
    if not summary.fits:
        return items
    best = summary.fits[0].aic
    laws = (
        (
            law_title(fit.law),
            _parameters(fit, unit),
            f"{fit.log_likelihood:.2f}",
            f"{fit.aic - best:.1f}",
            *time_cells(fit.mean(confidence=summary.mttf.confidence), unit),
        )
        for fit in summary.fits
    )
    columns = ("Law", "Parameters", ">Log-likelihood", ">ΔAIC", ">Mean life", "Bounds")
    items += ["", table(columns, laws, title="Life laws, best first; ΔAIC under 2 means little")]
    for reason in dict.fromkeys(summary.unfitted.values()):
        names = ", ".join(law_title(law) for law, why in summary.unfitted.items() if why == reason)
        items.append(f"Not fitted: {names} ({reason}).")
    return items


def _parameters(fit: LifeFit, unit: TimeUnit) -> str:
    return ", ".join(
        f"{name} {number(value, 4) if name in _PURE_PARAMETERS else time_text(value, unit)}"
        for name, value in fit.parameters.items()
    )


def _residual(
    name: str, left: ResidualLife, resampled: BootstrapLife | None, unit: TimeUnit
) -> "list[RenderableType]":
    """Return the residual life under the chosen law, and by the other methods beside it."""
    methods: dict[str, tuple[Estimate | None, Estimate]] = {
        f"{law_title(left.law)} (chosen)": (left.mean, left.life),
        **{law_title(law): pair for law, pair in left.alternatives.items()},
    }
    if left.observed_life:
        methods["Kaplan–Meier"] = (None, left.observed_life)
    if resampled:
        methods["bootstrap"] = (resampled.mean, resampled.life)
    rows = (
        (method, *time_cells(mean, unit), *time_cells(life, unit))
        for method, (mean, life) in methods.items()
    )
    mean = "Mean" if left.horizon is None else f"Mean within {time_text(left.horizon, unit)}"
    columns = ("By", f">{mean}", "Bounds", f">{percent(left.gamma, 6)} life", "Bounds")
    title = f"Life left to {name} at an age of {time_text(left.age, unit, 6)}"
    return ["", table(columns, rows, title=title)]


def summary_json(
    summary: FieldSummary, left: ResidualLife | None, resampled: BootstrapLife | None
) -> dict[str, Any]:
    """Return all that is known of one component. Times are in the unit of its records."""
    data, curve = summary.data, summary.kaplan_meier
    columns = ("times", "at_risk", "failures", "survival", "lower", "upper")
    document = {
        "units": data.units,
        "failures": data.failures,
        "exposure": data.exposure,
        "repairs": int(data.repair_counts.sum()),
        "mttf": estimate_json(summary.mttf),
        "mttr": estimate_json(summary.mttr),
        "down_time_shape": summary.down_time_shape,
        "constant_rate": summary.constant_rate,
        "trend": summary.trend and vars(summary.trend),
        "kaplan_meier": curve and {"start": curve.start} | {c: getattr(curve, c) for c in columns},
        "turnbull": summary.turnbull and vars(summary.turnbull),
        "restricted_mean": estimate_json(_restricted_mean(summary)),
        "laws": [
            {
                "law": fit.law,
                "parameters": fit.parameters,
                "log_likelihood": fit.log_likelihood,
                "aic": fit.aic,
                "mean": estimate_json(fit.mean(confidence=summary.mttf.confidence)),
            }
            for fit in summary.fits
        ],
        "unfitted": summary.unfitted,
        "warnings": summary.warnings,
    }
    if left:
        document["residual_life"] = {
            "age": left.age,
            "gamma": left.gamma,
            "horizon": left.horizon,
            "law": left.law,
            **_lives(left.mean, left.life),
            "observed_life": estimate_json(left.observed_life),
            "alternatives": {law: _lives(*pair) for law, pair in left.alternatives.items()},
            "bootstrap": resampled and _lives(resampled.mean, resampled.life),
            "warnings": left.warnings + (resampled.warnings if resampled else ()),
        }
    return document


def _lives(mean: Estimate, life: Estimate) -> dict[str, Any]:
    return {"mean": estimate_json(mean), "life": estimate_json(life)}
