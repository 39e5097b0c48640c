"""What life records say, for the terminal and as JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from markovrel.arrays import Ints
from markovrel.errors import UndefinedError
from markovrel.field.estimate import Estimate
from markovrel.field.lives.bootstrap import BootstrapLife
from markovrel.field.lives.fitting import LifeFit
from markovrel.field.lives.laws import law_title
from markovrel.field.lives.nonparametric import KaplanMeier
from markovrel.field.lives.residual import ResidualLife
from markovrel.field.lives.turnbull import Turnbull
from markovrel.field.summary import FieldSummary
from markovrel.files.tables.time_unit import TimeUnit
from markovrel.report.formatting import number, percent
from markovrel.report.pages import Grid, Page
from markovrel.report.text.field_estimates import (
    HOURS,
    bounds_sentence,
    estimate_json,
    time_cells,
    time_text,
)

_CURVE_ROWS = 10
_PURE_PARAMETERS = ("shape", "variation")
_CONSTANT = {True: "not contradicted", False: "contradicted", None: "too few to tell"}


def _sentences(warnings: tuple[str, ...]) -> list[str]:
    """Warnings are worded to follow "warning:"; on a page they stand alone."""
    return [each[:1].upper() + each[1:] for each in warnings]


def summary_page(summary: FieldSummary) -> Page:
    """Return what ``markovrel fit`` prints of one component."""
    page = fit_page({"": summary}, {}, {}, TimeUnit(summary.data.unit))
    return Page("", [*page.parts, *_sentences(summary.warnings)])


def law_page(fit: LifeFit) -> Page:
    """Return one fitted law, with its mean life."""
    mean, unit = fit.mean(), TimeUnit(fit.data.unit)
    columns = ("Law", "Parameters", ">Log-likelihood", ">AIC", ">Mean life", "Bounds")
    grid = Grid(columns, [_law_row(fit, fit.aic, mean, unit)])
    return Page("", [grid, _footnote(mean)])


def curve_page(curve: KaplanMeier) -> Page:
    """Return the survival curve at some of its steps."""
    grid = _kaplan_meier(curve, TimeUnit(curve._data.unit))
    return Page("", [grid, bounds_sentence(curve.confidence)])


def residual_page(left: ResidualLife) -> Page:
    """Return the life left, by each method."""
    grid = _residual("", left, None, TimeUnit(left._unit))
    others = [estimate for pair in left.alternatives.values() for estimate in pair]
    return Page("", [grid, _footnote(left.mean, left.life, *others), *_sentences(left.warnings)])


def bootstrap_page(life: BootstrapLife) -> Page:
    """Return the life left by the bootstrap, and the mean life from new."""
    unit = TimeUnit(life._unit)
    grid = _life_left({"bootstrap": (life.mean, life.life)}, "", life.age, life.gamma, None, unit)
    mean, bounds = time_cells(life.mean_life, unit)
    footnote = _footnote(life.mean, life.life, life.mean_life)
    return Page(
        "", [grid, f"Mean life from new: {mean} ({bounds}).", footnote, *_sentences(life.warnings)]
    )


def fit_page(
    summaries: Mapping[str, FieldSummary],
    left: Mapping[str, ResidualLife],
    resampled: Mapping[str, BootstrapLife],
    unit: TimeUnit,
    notes: Sequence[str] = (),
) -> Page:
    """Return the rates of all components, the laws if there is only one, and any lives left."""
    first, *others = summaries.values()
    parts = [*_rates(summaries, unit), *([] if others else _laws(first, unit))]
    parts += [_residual(name, life, resampled.get(name), unit) for name, life in left.items()]
    lines = [bounds_sentence(first.mttf.confidence)]
    if any(summary.data._inspected for summary in summaries.values()):
        lines.append("Running time includes what is expected between inspections.")
    if left or (
        not others and first.fits and (first.data._youngest or not first.data.ends_in_failure)
    ):
        seen = (
            "at which no unit was watched" if first.data._youngest else "that no unit has reached"
        )
        lines.append(f"* marks extrapolation to ages {seen}.")
    if others:
        lines.append("--component NAME shows the survival curve and life laws of one.")
    return Page("", [*parts, "\n".join([*lines, *notes])])


def _footnote(*shown: Estimate) -> str:
    marked = "\n* marks extrapolation." if any(one.extrapolated for one in shown) else ""
    return bounds_sentence(shown[0].confidence) + marked


def _rates(summaries: Mapping[str, FieldSummary], unit: TimeUnit) -> list[Grid]:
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
    grids = [Grid(columns, list(failures))]
    if repairs:
        headings = ("Component", ">Repairs", ">MTTR", "Bounds", ">Down-time shape")
        grids.append(Grid(headings, repairs))
    if any(summaries):
        return grids
    return [Grid(grid.columns[1:], [row[1:] for row in grid.rows]) for grid in grids]


def _curve(summary: FieldSummary, unit: TimeUnit) -> list[str | Grid]:
    """Return the survival of one component with no law assumed."""
    if summary.turnbull is not None:
        return [_turnbull(summary.turnbull, unit)]
    if (curve := summary.kaplan_meier) is None:
        return []
    parts: list[str | Grid] = [_kaplan_meier(curve, unit)]
    restricted = _restricted_mean(summary)
    if restricted and summary.fits and not summary.data.ends_in_failure:
        mean, bounds = time_cells(restricted, unit)
        end = time_text(curve.times[-1], unit, 6)
        parts.append(f"Mean life restricted to {end}, with no law assumed: {mean} ({bounds}).")
    return parts


def _turnbull(spans: Turnbull, unit: TimeUnit) -> Grid:
    picked, title = _some(np.arange(len(spans.times)), "Survival by Turnbull, without bounds")
    falls = [
        (
            time_text(spans.since[i], unit, 6),
            time_text(spans.times[i], unit, 6),
            number(spans.survival[i], 4),
        )
        for i in picked
    ]
    return Grid((">Falls after", ">Age", ">Survival"), falls, title)


def _kaplan_meier(curve: KaplanMeier, unit: TimeUnit) -> Grid:
    title = "Survival by Kaplan–Meier"
    if curve.start:
        title += f", of units that reach {time_text(curve.start, unit, 6)}"
    picked, title = _some(np.union1d(np.flatnonzero(curve.failures), [len(curve.times) - 1]), title)
    points = [
        (
            time_text(curve.times[i], unit, 6),
            f"{curve.at_risk[i]:,.0f}",
            number(curve.survival[i], 4),
            f"{number(curve.lower[i], 4)} to {number(curve.upper[i], 4)}",
        )
        for i in picked
    ]
    return Grid((">Age", ">At risk", ">Survival", "Bounds"), points, title)


def _some(steps: Ints, title: str) -> tuple[Ints, str]:
    picked = steps[np.unique(np.linspace(0, len(steps) - 1, _CURVE_ROWS).round().astype(int))]
    shown = f", {len(picked)} of {len(steps):,} steps" if len(picked) < len(steps) else ""
    return picked, title + shown


def _restricted_mean(summary: FieldSummary) -> Estimate | None:
    try:
        return summary.kaplan_meier.restricted_mean() if summary.kaplan_meier else None
    except UndefinedError:
        return None


def _laws(summary: FieldSummary, unit: TimeUnit) -> list[str | Grid]:
    """Return the survival curve and the ranked laws of one component."""
    parts = _curve(summary, unit)
    if not summary.fits:
        return parts
    best, level = summary.fits[0].aic, summary.mttf.confidence
    laws = [_law_row(fit, fit.aic - best, fit.mean(confidence=level), unit) for fit in summary.fits]
    columns = ("Law", "Parameters", ">Log-likelihood", ">ΔAIC", ">Mean life", "Bounds")
    parts.append(Grid(columns, laws, "Life laws, best first; ΔAIC under 2 means little"))
    for reason in dict.fromkeys(summary.unfitted.values()):
        names = ", ".join(law_title(law) for law, why in summary.unfitted.items() if why == reason)
        parts.append(f"Not fitted: {names} ({reason}).")
    return parts


def _law_row(fit: LifeFit, aic: float, mean: Estimate, unit: TimeUnit) -> tuple[str, ...]:
    scores = f"{fit.log_likelihood:.2f}", f"{aic:.1f}"
    return law_title(fit.law), _parameters(fit, unit), *scores, *time_cells(mean, unit)


def _parameters(fit: LifeFit, unit: TimeUnit) -> str:
    return ", ".join(
        f"{name} {number(value, 4) if name in _PURE_PARAMETERS else time_text(value, unit)}"
        for name, value in fit.parameters.items()
    )


def _residual(
    name: str, left: ResidualLife, resampled: BootstrapLife | None, unit: TimeUnit
) -> Grid:
    """Return the residual life under the chosen law, and by the other methods beside it."""
    methods: dict[str, tuple[Estimate | None, Estimate]] = {
        f"{law_title(left.law)} (chosen)": (left.mean, left.life),
        **{law_title(law): pair for law, pair in left.alternatives.items()},
    }
    if left.observed_life:
        methods["Kaplan–Meier"] = (None, left.observed_life)
    if resampled:
        methods["bootstrap"] = (resampled.mean, resampled.life)
    return _life_left(methods, name, left.age, left.gamma, left.horizon, unit)


def _life_left(
    methods: Mapping[str, tuple[Estimate | None, Estimate]],
    name: str,
    age: float,
    gamma: float,
    horizon: float | None,
    unit: TimeUnit,
) -> Grid:
    rows = [
        (method, *time_cells(mean, unit), *time_cells(life, unit))
        for method, (mean, life) in methods.items()
    ]
    mean = "Mean" if horizon is None else f"Mean within {time_text(horizon, unit)}"
    columns = ("By", f">{mean}", "Bounds", f">{percent(gamma, 6)} life", "Bounds")
    whose = f" to {name}" if name else ""
    return Grid(columns, rows, f"Life left{whose} at an age of {time_text(age, unit, 6)}")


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
