"""The ``interval`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from markovrel.cli import common
from markovrel.cli.needs import needs
from markovrel.errors import ModelError, UndefinedError

if TYPE_CHECKING:
    from markovrel.files.records.condition_readings import ConditionReadings
    from markovrel.files.tables.time_unit import TimeUnit
    from markovrel.maintenance.bayes import UpdatedLife
    from markovrel.maintenance.drift import DriftLife


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    data: Annotated[
        Path | None,
        typer.Argument(metavar="[DATA]", help="A table of readings: time, value and period."),
    ] = None,
    limit: Annotated[
        float | None, _option("X", "The value at which the item fails, in the readings' unit.")
    ] = None,
    gamma: Annotated[str, _option("P", "The share that must last the interval.")] = "90%",
    variation: Annotated[
        float | None, _option("V", "The life's coefficient of variation. [default: 0.75]")
    ] = None,
    law: Annotated[
        str | None, _option("NAME", "dn for drift that wanders, dm for pure wear. [default: dn]")
    ] = None,
    side: Annotated[str | None, _option("upper|lower", "Which kind of limit it is.")] = None,
    weights: Annotated[
        str | None, _option("LIST", "Of the periods, oldest first. [default: 1,2,4,...]")
    ] = None,
    column: Annotated[
        list[str] | None,
        _option("[ROLE=]HEADING", "The column of readings, or of a role. May be repeated."),
    ] = None,
    ignore: common.IgnoreOption = None,
    component: Annotated[str | None, _option("NAME", "Only this item, of several.")] = None,
    point: Annotated[str | None, _option("NAME", "Only this measuring point.")] = None,
    failures: Annotated[int | None, _option("N", "Update the life by this many failures.")] = None,
    exposure: Annotated[str | None, _option("TIME", "The running time they were seen in.")] = None,
    confidence: Annotated[
        str | None, _option("LEVEL", "Of each bound on the updated life. [default: 90%]")
    ] = None,
    opinion: Annotated[
        list[str] | None,
        _option("T1:T2[:WEIGHT]", "Surely working at T1, surely failed by T2. May be repeated."),
    ] = None,
    opinion_law: Annotated[
        str | None, _option("NAME", "normal or uniform. [default: normal]")
    ] = None,
    correction: Annotated[
        str | None, _option("TIME", 'Added to the deviation of the opinions, or "fit".')
    ] = None,
    plot: common.PlotOption = None,
    encoding: common.EncodingOption = None,
    decimal: common.DecimalOption = None,
    dates: common.DatesOption = None,
    sheet: common.SheetOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """The time to the next maintenance, from readings or opinion."""
    from markovrel import maintenance
    from markovrel.files.records.condition_readings import load_readings
    from markovrel.report.pages import Grid, Page
    from markovrel.report.text import maintenance as text

    if data is None and not opinion:
        raise ModelError('give a table of readings with --limit, or --opinion "4 mo:9 mo".')
    drift_options: dict[str, Any] = {"variation": variation, "law": law, "side": side}
    needs("DATA", data, limit=limit, weights=weights, failures=failures, **drift_options)
    needs(
        "DATA",
        data,
        column=column or None,
        ignore=ignore or None,
        component=component,
        point=point,
        plot=plot,
    )
    needs("--failures", failures, exposure=exposure, confidence=confidence)
    needs("--exposure", exposure, failures=failures)
    needs("--opinion", opinion or None, opinion_law=opinion_law, correction=correction)
    document: dict[str, Any] = {"time_unit": "h", "drift": None, "update": None, "opinion": None}
    parts: list[str | Grid] = []
    warnings: list[str] = []
    notes: tuple[str, ...] = ()
    unit = None

    if data is not None:
        if limit is None:
            raise ModelError("give --limit, the value at which the item counts as failed.")
        roles = [text for text in column or () if "=" in text]
        values = [text for text in column or () if "=" not in text]
        if len(values) > 1:
            raise ModelError("--column names two columns of readings. Keep one.")
        options = common.table_options(encoding, decimal, dates, sheet, roles, ignore)
        series = load_readings(data, options, values[0] if values else None, component, point)
        given = {name: value for name, value in drift_options.items() if value is not None}
        found = _by_urgency(series, limit, gamma=gamma, weights=_weights(weights), **given)
        life, readings = found[0]
        unit, notes = readings.unit, readings.notes
        for each, its in found:
            warnings += [f"{its.label}: {w}" if len(found) > 1 else w for w in each.warnings]
        document["drift"] = text.drift_json(life, readings)
        if len(found) > 1:
            document["series"] = [text.drift_json(*pair) for pair in found]
            parts.append(text.series_grid(found))
        parts += [*text.drift_parts(life, readings), *notes]
        if failures is not None and exposure is not None:
            updated = _updated(life, failures, unit.option(exposure, "--exposure"), confidence)
            document["update"] = text.update_json(updated)
            parts += text.update_page(updated, unit).parts
    if opinion:
        unit = unit or _unit_of(opinion)
        pooled = maintenance.expert_life(
            [_opinion(typed, unit) for typed in opinion],
            gamma=gamma,
            law=opinion_law or "normal",
            correction=_correction(correction, unit),
        )
        document["opinion"] = vars(pooled)
        parts += text.opinion_page(pooled, unit).parts

    if plot:
        label = readings.name + (f" ({readings.value_unit})" if readings.value_unit else "")
        common.write_plot(
            maintenance.plot_drift(life, unit=readings.unit.symbol, label=label), plot
        )
    if as_json:
        common.emit_json(common.with_notes(document, notes))
    else:
        common.show(Page("", parts))
    for message in warnings:
        common.warn(message)


def _by_urgency(
    series: "list[ConditionReadings]", limit: float, **options: Any
) -> "list[tuple[DriftLife, ConditionReadings]]":
    """Project each item or measuring point on its own; the one that is due soonest comes first."""
    from markovrel.maintenance import drift_life

    found = []
    for readings in series:
        try:
            found.append((drift_life(readings.periods, limit, **options), readings))
        except ModelError as error:
            if len(series) == 1:
                raise
            advice = "--component or --point picks other readings."
            raise type(error)(f"{readings.label}: {error} {advice}") from None
    if len({life.side for life, _ in found}) > 1:
        raise ModelError(
            "some readings start above the limit and others below it. Give --side upper or lower, "
            "or pick with --component or --point."
        )

    def due(life: "DriftLife", readings: "ConditionReadings") -> tuple[bool, float]:
        since = 0.0 if readings.origin is None else readings.origin + life.from_latest.time
        return life.status != "limit reached", since + life.from_latest.interval

    return sorted(found, key=lambda pair: due(*pair))


def _weights(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise ModelError(f'--weights "{text}" is not a list of numbers. Write 1,3,5.') from None


def _updated(
    life: "DriftLife", failures: int, exposure: float, confidence: str | None
) -> "UpdatedLife":
    from markovrel.maintenance import update_life

    if life.law != "dn":
        raise ModelError("the update by --failures starts from the DN law. Leave out --law.")
    if life.status != "drifting":
        raise UndefinedError(
            f'The readings give no life to update ("{life.status}"). Leave out --failures; '
            "`markovrel fit` estimates a life from failures alone."
        )
    return update_life(
        life.from_overhaul.time_to_limit,
        failures=failures,
        exposure=exposure,
        gamma=life.gamma,
        variation=life.from_overhaul.variation,
        confidence=confidence or 0.9,
    )


def _unit_of(opinions: list[str]) -> "TimeUnit":
    """Return the first unit that is not hours, so that "4:9 mo" is not read as 4 hours."""
    from markovrel.files.tables.time_unit import unit_in

    units = [unit_in(time.strip()) for typed in opinions for time in typed.split(":")[:2]]
    return min(units, key=lambda unit: unit.bare_is_safe)


def _opinion(typed: str, unit: "TimeUnit") -> list[float]:
    parts = typed.split(":")
    try:
        weight = [float(part) for part in parts[2:]]
    except ValueError:
        weight = None
    if weight is None or len(parts) not in (2, 3):
        raise ModelError(f'--opinion "{typed}" is not T1:T2 or T1:T2:WEIGHT. Write "4 mo:9 mo".')
    return [*(unit.option(time, "--opinion") for time in parts[:2]), *weight]


def _correction(typed: str | None, unit: "TimeUnit") -> float | str:
    if typed not in (None, "fit"):
        unit.option(typed.strip().lstrip("-−"), "--correction")
    return typed or 0
