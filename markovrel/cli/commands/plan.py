"""``markovrel plan``: a test plan from a model or from given levels, or the kinds side by side."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from markovrel.cli.common import (
    DEFAULT_MAX_STATES,
    DEFAULT_RTOL,
    BlockOption,
    JsonOption,
    MaxStatesOption,
    PlotOption,
    RtolOption,
    SetOption,
    parse_settings,
)
from markovrel.cli.plan_job import PlanJob
from markovrel.cli.workers import RunsOption, SeedOption
from markovrel.errors import ModelError


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


Text = str | None
Source = Annotated[
    Path | None, typer.Argument(metavar="[MODEL]", help="A model to take the levels from.")
]
Ratio = Annotated[float | None, _option("X", "How many times worse the rejectable level is (3).")]
Alpha = Annotated[
    Text, _option("RISK", "The risk of rejecting an acceptable item (10%).", "--alpha")
]
Beta = Annotated[Text, _option("RISK", "The risk of accepting a rejectable item (10%).", "--beta")]
Margin = Annotated[
    Text, _option("SHARE", "Set the acceptable level this much worse than the model's.")
]
Standard = Annotated[
    bool, typer.Option("--standard", help="Follow the standard, even where its risks are higher.")
]
MaxFailures = Annotated[int | None, _option("N", "End the test by this failure.")]
Items = Annotated[int, typer.Option("--items", metavar="N", min=1, help="The items on test.")]
Within = Annotated[
    Text, _option("TIME", "Find the level that this time can show, and the items that fit in it.")
]
Simulate = Annotated[
    bool, typer.Option("--simulate", help="Also play the test on the model's own chain.")
]
Require = Annotated[
    Text, _option("CONDITION", 'What a pass must prove: "availability >= 99.99%".', "--require")
]
Counts = list[str] | None
Output = Annotated[Path | None, _option("FILE", 'Save the plan, for "verdict".', "-o", "--output")]


command = typer.Typer(
    help="Design a test that proves an availability or an MTBF.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@command.command()
def availability(
    model: Source = None,
    acceptable: Annotated[
        Text, _option("U", "The acceptable unavailability.", "--acceptable", "--u0")
    ] = None,
    rejectable: Annotated[
        Text, _option("U", "The rejectable unavailability.", "--rejectable", "--u1")
    ] = None,
    a0: Annotated[Text, _option("A", "The acceptable level as an availability.", "--a0")] = None,
    a1: Annotated[Text, _option("A", "The rejectable level as an availability.", "--a1")] = None,
    ratio: Ratio = None,
    require: Require = None,
    alpha: Alpha = None,
    beta: Beta = None,
    kind: Annotated[
        Text, _option("KIND", "fixed-failures, fixed-time, sequential, components.", "--kind")
    ] = None,
    mtbf: Annotated[Text, _option("TIME", "The acceptable item's MTBF, without a model.")] = None,
    shape: Annotated[
        float | None, _option("P", "Mean squared over variance of down times.")
    ] = None,
    margin: Margin = None,
    standard: Standard = False,
    clause: Annotated[Text, _option("N", "The standard's fixed-time plan: 6.2 or 6.3.")] = None,
    max_failures: MaxFailures = None,
    bench: Annotated[
        Counts, _option("[NAME=]N", "Run this many of each component, or of one.", "--bench")
    ] = None,
    repair_trials: Annotated[
        Counts, _option("[NAME=]N", "Stage this many repairs of each, or of one.")
    ] = None,
    items: Items = 1,
    within: Within = None,
    simulate: Simulate = False,
    runs: RunsOption = 10_000,
    seed: SeedOption = 0,
    settings: SetOption = None,
    block: BlockOption = None,
    rtol: RtolOption = DEFAULT_RTOL,
    max_states: MaxStatesOption = DEFAULT_MAX_STATES,
    output: Output = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Design an availability test. Without --kind, compare the kinds."""
    terms = {
        "acceptable": _unavailability(acceptable, a0, "--acceptable", "--a0"),
        "rejectable": _unavailability(rejectable, a1, "--rejectable", "--a1"),
        "ratio": ratio,
        "require": require,
        "alpha": alpha,
        "beta": beta,
        "kind": kind,
        "margin": margin,
        "standard": standard or None,
        "max_failures": max_failures,
        "mtbf": mtbf,
        "shape": shape,
        "clause": clause,
        "bench": _counts(bench, "--bench"),
        "repair_trials": _counts(repair_trials, "--repair-trials"),
    }
    job = PlanJob("availability", items, within, (runs, seed) if simulate else None, output, plot)
    job.run(terms, job.solved(model, settings, block, rtol, max_states), as_json)


@command.command()
def mtbf(
    model: Source = None,
    acceptable: Annotated[
        Text, _option("TIME", 'The acceptable MTBF, or a rate: "250 FIT".')
    ] = None,
    rejectable: Annotated[Text, _option("TIME", "The rejectable MTBF, or a rate.")] = None,
    ratio: Ratio = None,
    require: Require = None,
    alpha: Alpha = None,
    beta: Beta = None,
    kind: Annotated[Text, _option("KIND", "fixed-time, sequential, combined.", "--kind")] = None,
    margin: Margin = None,
    standard: Standard = False,
    max_failures: MaxFailures = None,
    max_time: Annotated[Text, _option("TIME", "End the test by this accumulated time.")] = None,
    accept_times: Annotated[
        Text, _option("TIMES", "Evaluate your own plan: its accept times for 0, 1, ... failures.")
    ] = None,
    reject_times: Annotated[Text, _option("TIMES", "Its reject times; 0 for none.")] = None,
    items: Items = 1,
    within: Within = None,
    simulate: Simulate = False,
    runs: RunsOption = 10_000,
    seed: SeedOption = 0,
    settings: SetOption = None,
    block: BlockOption = None,
    rtol: RtolOption = DEFAULT_RTOL,
    max_states: MaxStatesOption = DEFAULT_MAX_STATES,
    output: Output = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Design an MTBF test. Without --kind, compare the kinds."""
    terms = {
        "acceptable": acceptable,
        "rejectable": rejectable,
        "ratio": ratio,
        "require": require,
        "margin": margin,
        "alpha": alpha,
        "beta": beta,
        "kind": kind,
        "standard": standard or None,
        "max_failures": max_failures,
        "max_time": max_time,
        "accept_times": _times(accept_times, "--accept-times"),
        "reject_times": _times(reject_times, "--reject-times"),
    }
    job = PlanJob("mtbf", items, within, (runs, seed) if simulate else None, output, plot)
    job.run(terms, job.solved(model, settings, block, rtol, max_states), as_json)


def _unavailability(given: Text, availability: Text, name: str, other: str) -> float | Text:
    from decimal import Decimal

    from markovrel.units import parse_fraction

    if availability is None:
        return given
    if given is not None:
        raise ModelError(f"{name} and {other} give the same level. Keep one.")
    return float(1 - Decimal(repr(parse_fraction(availability, what=other))))


def _counts(options: Counts, name: str) -> int | dict[str, int] | None:
    if not options:
        return None
    alone = len(options) == 1 and "=" not in options[0]
    given = {"": options[0]} if alone else parse_settings(options, name, "pump=10")
    for text in given.values():
        if not re.fullmatch(r"\d{1,9}", text.strip(), re.ASCII):
            raise ModelError(f'{name}: "{text:.40}" is not a whole number. Write 10, or pump=10.')
    return int(options[0]) if alone else {key: int(text) for key, text in given.items()}


def _times(text: Text, name: str) -> list[str] | None:
    if text is None:
        return None
    if ";" not in text and re.search(r"(?<![\d.])\d{1,3},\d{3}(?!\d)", text):
        raise ModelError(f"{name}: write 1000, not 1,000, and put a space after each comma.")
    return [piece.strip() for piece in text.split(";" if ";" in text else ",")]
