"""The ``fit`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from markovrel.cli import common
from markovrel.cli.needs import needs
from markovrel.errors import ModelError
from markovrel.files.names import name_keys

if TYPE_CHECKING:
    from markovrel.field import LifeData


def command(
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="A table of lives, with time and status.")
    ],
    component: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take this component only, in detail.")
    ] = None,
    confidence: Annotated[
        str, typer.Option(metavar="LEVEL", help="Of each one-sided bound.")
    ] = "90%",
    age: Annotated[
        str | None, typer.Option(metavar="TIME", help="Give the life left at this age.")
    ] = None,
    gamma: Annotated[
        str | None,
        typer.Option(metavar="P", help="With --age: the share that must survive. [default: 90%]"),
    ] = None,
    horizon: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="With --age: count at most this much in the mean."),
    ] = None,
    law: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="For --age and --plot: exponential, weibull, normal, lognormal, dn or dm.",
        ),
    ] = None,
    bootstrap: Annotated[
        int | None,
        typer.Option(
            metavar="DEGREE", help="With --age: also resample a polynomial extension of the data."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="Write a parts list for a model: .csv."
        ),
    ] = None,
    cautious: Annotated[
        bool, typer.Option("--cautious", help="With -o: write the worse bounds, not the estimates.")
    ] = False,
    with_laws: Annotated[
        bool, typer.Option("--with-laws", help="With -o: write the fitted laws of life and repair.")
    ] = False,
    mttr: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="With -o: the repair time where none is on record."),
    ] = None,
    plot: common.PlotOption = None,
    encoding: common.EncodingOption = None,
    decimal: common.DecimalOption = None,
    dates: common.DatesOption = None,
    sheet: common.SheetOption = None,
    column: common.ColumnOption = None,
    ignore: common.IgnoreOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """MTTF, MTTR and life laws from field records."""
    from markovrel import field
    from markovrel.field.lives.laws import LAWS
    from markovrel.files.records.fitted_parts import require_hours
    from markovrel.files.records.life_records import read_life_records
    from markovrel.options import hours, one_of
    from markovrel.report.text import field as field_text

    needs("--age", age, gamma=gamma, horizon=horizon, bootstrap=bootstrap)
    needs("--age or --plot", age or plot, law=law)
    needs("-o", output, cautious=cautious or None, mttr=mttr, with_laws=with_laws or None)
    if horizon and bootstrap is not None:
        raise ModelError("the bootstrap takes no --horizon. Leave one of them out.")
    assumed = None if mttr is None else hours(mttr, "--mttr")
    law = law and one_of(law, LAWS, "--law")
    common.check_output(output, ".csv")
    options = common.table_options(encoding, decimal, dates, sheet, column, ignore)
    components, unit, unread, notes = read_life_records(data, options)
    components = _picked(components, component)
    first = next(iter(components.values()))
    if output:
        require_hours(first, str(data))
    summaries = {
        name: field.fit(lives, confidence=confidence) for name, lives in components.items()
    }

    left, resampled = {}, {}
    if age is not None:
        read = unit.option if first.unit == "h" else first._age
        start, most = read(age, "--age"), read(horizon, "--horizon") if horizon else None
        share = gamma or 0.9
        for name, lives in components.items():
            try:
                left[name] = field.residual_life(
                    lives, start, gamma=share, law=law, horizon=most, confidence=confidence
                )
                if bootstrap is not None:
                    resampled[name] = field.bootstrap_life(
                        lives, start, gamma=share, degree=bootstrap, confidence=confidence
                    )
            except ModelError as error:
                raise ModelError(f"{name}: {error}") from None

    if plot:
        from markovrel.report.plots.field import plot_components

        common.write_plot(plot_components(summaries, law, unit.symbol), plot)
    if as_json:
        documents = {
            name: field_text.summary_json(summary, left.get(name), resampled.get(name))
            for name, summary in summaries.items()
        }
        common.emit_json(
            {
                "time_unit": first.unit,
                "components": documents,
                "unread_columns": unread,
                "notes": notes,
            }
        )
    else:
        common.show(field_text.fit_page(summaries, left, resampled, unit, notes))
    for results in (summaries, left, resampled):
        for name, result in results.items():
            for message in result.warnings:
                common.warn(f"{name}: {message}")
    if output:
        field.write_parts(summaries, output, cautious=cautious, mttr=assumed, with_laws=with_laws)
        common.note(f"Wrote {output}")


def _picked(components: "dict[str, LifeData]", wanted: str | None) -> "dict[str, LifeData]":
    if wanted is None:
        return components
    *keys, sought = name_keys([*components, wanted])
    for key, (name, lives) in zip(keys, components.items(), strict=True):
        if key == sought:
            return {name: lives}
    listed = ", ".join(f'"{name}"' for name in list(components)[:12])
    raise ModelError(f'--component "{wanted}" is not in the records, which have {listed}.')
