"""The ``allocate`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from markovrel.cli.common import (
    DEFAULT_MAX_STATES,
    DEFAULT_RTOL,
    EXIT_MISSED,
    BlockOption,
    JsonOption,
    MaxStatesOption,
    ModelArgument,
    RtolOption,
    SetOption,
    check_output,
    complain,
    emit_json,
    list_items,
    load_model,
    note,
    parse_settings,
    show,
)
from markovrel.errors import ModelError

if TYPE_CHECKING:
    from markovrel.analysis.allocate.allocation import Allocation
    from markovrel.model import Model


def command(
    path: ModelArgument,
    require: Annotated[
        list[str],
        typer.Option(
            "--require", metavar="CONDITION", help='The target, such as "availability >= 99.99%".'
        ),
    ],
    change: Annotated[
        str, typer.Option("--change", metavar="WHAT", help="What to improve: mttf or mttr.")
    ] = "mttf",
    method: Annotated[
        str | None,
        typer.Option("--method", metavar="NAME", help="equal, or least-cost (implied by --cost)."),
    ] = None,
    costs: Annotated[
        list[str] | None,
        typer.Option(
            "--cost",
            metavar="NAME=PRICE",
            help="The price of making one such item twice as good. May be repeated.",
        ),
    ] = None,
    freeze: Annotated[
        list[str] | None,
        typer.Option("--freeze", metavar="NAMES", help="Components that stay as they are."),
    ] = None,
    limits: Annotated[
        list[str] | None,
        typer.Option(
            "--max-factor",
            metavar="[NAME=]X",
            help="The greatest improvement, of all components or of one. May be repeated.",
        ),
    ] = None,
    with_plans: Annotated[
        bool, typer.Option("--plans", help="Also design each supplier's acceptance test.")
    ] = False,
    settings: SetOption = None,
    block: BlockOption = None,
    rtol: RtolOption = DEFAULT_RTOL,
    max_states: MaxStatesOption = DEFAULT_MAX_STATES,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Save the new model: .yaml or .json."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Turn a system target into an MTTF or MTTR target for each component."""
    from markovrel.analysis.allocate.allocation import UnreachableError, allocate
    from markovrel.files.models.loading import save
    from markovrel.report.text.allocation import allocation_page

    check_output(output, ".yaml", ".yml", ".json")
    if len(require) > 1:
        raise ModelError(
            "allocate takes one --require. Allocate, save with -o, and allocate again."
        )
    model = load_model(path, settings, block)
    try:
        found = allocate(
            model,
            require[0],
            change=change.lower(),
            method=method,
            costs=parse_settings(costs, "--cost", "pump=1200") or None,
            freeze=list_items(freeze),
            max_factor=_limits(limits or [], model),
            rtol=rtol,
            max_states=max_states,
        )
    except UnreachableError as error:
        if as_json and error.best is not None:
            best = error.best.to_dict()
            emit_json({"name": model.name, "met": False, "reason": str(error), "best": best})
        complain(str(error))
        raise typer.Exit(EXIT_MISSED) from None
    plans = _plans(found) if with_plans else {}
    if as_json:
        tests = {"plans": {name: plan.to_dict() for name, plan in plans.items()}}
        emit_json(found.to_dict() | (tests if with_plans else {}))
    else:
        show(allocation_page(found, plans))
    if output is not None:
        save(found.model, output)
        note(f"Wrote {output}")


def _limits(options: list[str], model: "Model") -> dict[str, str]:
    general = [option for option in options if "=" not in option]
    if len(general) > 1:
        raise ModelError("--max-factor gives two limits for all components. Keep one.")
    named = parse_settings((o for o in options if "=" in o), "--max-factor", "pump=3")
    return {item.name: limit for limit in general for item in model._resolution.entries} | named


def _plans(found: "Allocation") -> dict[str, Any]:
    """Test the MTBF where that was allocated, and otherwise the availability."""
    from markovrel.plans import from_model

    own = found.model.test_plan or {}
    options = {key: own[key] for key in ("ratio", "alpha", "beta") if key in own}
    return {
        name: from_model(
            found.component(name),
            measure="availability" if found.change == "mttr" else "mtbf",
            **options,
        )
        for name, target in found.targets.items()
        if target.mttf is not None and not target.frozen
    }
