"""The ``formula`` command."""

import sys
from typing import Annotated

import typer

from markovrel.cli.common import (
    EXIT_LIMIT,
    BlockOption,
    JsonOption,
    ModelArgument,
    SetOption,
    emit_json,
    list_items,
    load_model,
    show,
    with_notes,
)
from markovrel.errors import LimitError


def command(
    path: ModelArgument,
    measures: Annotated[
        list[str] | None,
        typer.Option(
            "--measures",
            metavar="NAMES",
            help="Only these, at any length: availability, unavailability, mtbf, mttr, mttf, "
            "A(t), R(t).",
        ),
    ] = None,
    symbols: Annotated[
        list[str] | None,
        typer.Option("--symbols", metavar="NAMES", help="The parameters that stay symbols."),
    ] = None,
    rates: Annotated[
        bool, typer.Option("--rates", help="Use each component's lambda and mu as the symbols.")
    ] = False,
    as_latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX.")] = False,
    settings: SetOption = None,
    block: BlockOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the measures in closed form, with their leading terms."""
    from markovrel.analysis.formula.formulas import formula
    from markovrel.report.formatting import printable
    from markovrel.report.text.formula import formula_latex, formula_page

    wanted = list_items(measures)
    model = load_model(path, settings, block)
    found = formula(model, measures=wanted, symbols=list_items(symbols), rates=rates)
    if as_json:
        emit_json(with_notes(found.to_dict(), model.notes))
    elif as_latex:
        sys.stdout.write(printable(formula_latex(found)) + "\n")
    else:
        show(formula_page(found), *model.notes)
    # Unless a measure was asked for by name, its leading term will do.
    for name, form in found._exact.items():
        if isinstance(form.refusal, LimitError) and (wanted or found._leading[name].refusal):
            raise typer.Exit(EXIT_LIMIT)
