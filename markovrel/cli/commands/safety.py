"""``markovrel safety``: PFD, PFH and SIL of a safety function, and its targets."""

from pathlib import Path
from typing import Annotated, Any

import typer

from markovrel.cli.common import (
    DEFAULT_MAX_STATES,
    EXIT_LIMIT,
    EXIT_MISSED,
    BlockOption,
    JsonOption,
    MaxStatesOption,
    PlotOption,
    SetOption,
    emit_json,
    load_model,
    show,
    write_plot,
)
from markovrel.cli.needs import needs
from markovrel.cli.times import parse_times
from markovrel.display import page_of
from markovrel.errors import ModelError


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


Text = str | None
Texts = list[str] | None
Count = int | None
Factor = float | None
Source = Annotated[
    Path | None,
    typer.Argument(metavar="[MODEL]", help="The function, with the rates of dangerous failures."),
]
Mission = Annotated[
    Text, _option("--mission", "TIME", "Average over this time from new, not over the test cycle.")
]
Times = Annotated[
    Texts, _option("--times", "TIMES", 'Also give PFD(t): "6 mo, 1 y", or FIRST:LAST:COUNT.')
]
Require = Annotated[
    Texts,
    _option(
        "--require",
        "CONDITION",
        'Such as "SIL 2", "SIL 2 high demand" or "pfd_avg <= 5e-3". May be repeated.',
    ),
]
Longest = Annotated[
    Text, _option("--longest-interval", "CONDITION", "Find the rarest proof tests that meet this.")
]
Stretch = Annotated[
    Texts,
    _option("--stretch", "COMPONENT", "Stretch only this component's tests. May be repeated."),
]
HumanError = Annotated[
    Text, _option("--human-error", "P", "Target: the operator's chance of error on a demand.")
]
ErrorFactor = Annotated[
    Factor, _option("--error-factor", "X", "That chance may be this many times higher or lower.")
]
Success = Annotated[
    Text, _option("--success", "P", "The chance that a faultless operator succeeds (100%).")
]
Accidents = Annotated[
    Count,
    _option("--accidents", "N", "Target from mortality: the significant accidents on record."),
]
Deaths = Annotated[Count, _option("--deaths", "N", "The deaths in those accidents.")]
Injuries = Annotated[Count, _option("--injuries", "N", "The serious injuries in them.")]
Occupants = Annotated[Factor, _option("--occupants", "N", "The people who share that harm (1).")]
RiskShare = Annotated[
    Text, _option("--risk-share", "SHARE", "The function's share of the system's risk (10%).")
]
DemandRate = Annotated[Text, _option("--demand-rate", "RATE", "For a target: the rate of demands.")]
Events = Annotated[Count, _option("--events", "N", "Or else the events that were counted.")]
Exposure = Annotated[Text, _option("--exposure", "TIME", "The operating time of that count.")]
EachEvent = Annotated[
    Factor, _option("--demands-per-event", "X", "10 to 25 if the events are accidents (1).")
]
ProofTest = Annotated[Text, _option("--proof-test", "TIME", "A target's test interval (1 y).")]
Confidence = Annotated[Text, _option("--confidence", "LEVEL", "Of a target's range (90%).")]


def command(
    path: Source = None,
    mission: Mission = None,
    times: Times = None,
    require: Require = None,
    longest: Longest = None,
    stretch: Stretch = None,
    settings: SetOption = None,
    block: BlockOption = None,
    max_states: MaxStatesOption = DEFAULT_MAX_STATES,
    plot: PlotOption = None,
    human_error: HumanError = None,
    error_factor: ErrorFactor = None,
    success: Success = None,
    accidents: Accidents = None,
    deaths: Deaths = None,
    injuries: Injuries = None,
    occupants: Occupants = None,
    risk_share: RiskShare = None,
    demand_rate: DemandRate = None,
    events: Events = None,
    exposure: Exposure = None,
    demands_per_event: EachEvent = None,
    proof_test: ProofTest = None,
    confidence: Confidence = None,
    as_json: JsonOption = False,
) -> None:
    """PFD, PFH and SIL of a safety function; tolerable failure rates.

    With a MODEL, it assesses that function. With --human-error or --accidents, it derives the
    failure rate that can be tolerated, and needs no model.
    """
    from markovrel import safety
    from markovrel.report.text import safety as safety_text
    from markovrel.safety.bands import parse_target

    evidence: dict[str, Any] = {
        "human_error": human_error,
        "error_factor": error_factor,
        "success": success,
        "accidents": accidents,
        "deaths": deaths,
        "injuries": injuries,
        "occupants": occupants,
        "risk_share": risk_share,
        "demand_rate": demand_rate,
        "events": events,
        "exposure": exposure,
        "demands_per_event": demands_per_event,
        "proof_test": proof_test,
        "confidence": confidence,
    }
    needs("--human-error or --accidents", accidents if human_error is None else 1, **evidence)
    needs("a MODEL", path, mission=mission, times=times, require=require, set=settings, plot=plot)
    needs("a MODEL", path, longest_interval=longest, block=block)
    needs("--longest-interval", longest, stretch=stretch)
    given = {name: value for name, value in evidence.items() if value is not None}
    if path is None and not given:
        raise ModelError("give a MODEL to assess, or --human-error or --accidents for a target.")
    hours, requirements = parse_times(times or ()), require or []
    for target in [*requirements, *([] if longest is None else [longest])]:
        parse_target(target)

    document: dict[str, Any] = {"time_unit": "h"}
    others: dict[str, Any] = {"targets": safety.tolerable_rates(**given)} if given else {}
    pages = []
    if path is not None:
        model = load_model(path, settings, block)
        if longest is not None:
            others["longest_interval"] = safety.longest_interval(
                model, longest, stretch=stretch, mission=mission, max_states=max_states
            )
        found = safety.assess(model, mission=mission, max_states=max_states)
        document = found.to_dict(times=hours, requirements=requirements)
        pages.append(safety_text.assessment_page(found, times=hours, requirements=requirements))
    document |= {key: result.to_dict() for key, result in others.items()}
    pages += map(page_of, others.values())
    emit_json(document) if as_json else show(*[item for page in pages for item in ("", page)][1:])
    if plot is not None:
        write_plot(safety.plot_pfd(found), plot)
    raise typer.Exit(_status(document))


def _status(document: dict[str, Any]) -> int:
    judged = document.get("requirements", [])
    missed = any(not entry["met"] and not entry.get("out_of_reach") for entry in judged)
    if missed or document.get("longest_interval", {}).get("outcome") == "none":
        return EXIT_MISSED
    limited = any(entry.get("out_of_reach") for entry in document.get("measures", {}).values())
    return EXIT_LIMIT if limited else 0
