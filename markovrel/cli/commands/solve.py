"""``markovrel solve``: the measures, how each was obtained, and the model's test plan."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from markovrel.cli.common import (
    DEFAULT_MAX_STATES,
    DEFAULT_RTOL,
    EXIT_BAD_INPUT,
    EXIT_LIMIT,
    EXIT_MISSED,
    BlockOption,
    JsonOption,
    MaxStatesOption,
    ModelArgument,
    PlotOption,
    RequireOption,
    RtolOption,
    SetOption,
    TimeLimitOption,
    check_output,
    emit_json,
    list_items,
    load_model,
    note,
    show,
    write_json,
    write_plot,
)
from markovrel.cli.times import TimesOption, parse_times
from markovrel.errors import LimitError, ModelError, UndefinedError

if TYPE_CHECKING:
    from markovrel.measures.solution import Solution
    from markovrel.measures.summary import Summary
    from markovrel.model import Model

DEFAULT_SECONDS = 60.0

MeasuresOption = Annotated[
    list[str] | None,
    typer.Option(
        "--measures",
        metavar="NAMES",
        help="Compute only these, and no test plan: availability, unavailability, nines, "
        "downtime, mtbf, mttr, mttf, failure_frequency, reliability, unreliability, "
        "mean_availability, life(90%), fill_rate(STOCK), backorders(STOCK), "
        "production_availability, mean_production_availability, mean_capacity, shortfall, "
        "capacity_levels.",
    ),
]
ExponentialOption = Annotated[
    bool,
    typer.Option(
        "--exponential",
        help="Also show what exponential times of the same means would give in place of the laws.",
    ),
]
OutputOption = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Also write the results: .csv or .json."),
]


def command(
    path: ModelArgument,
    times: TimesOption = None,
    measures: MeasuresOption = None,
    settings: SetOption = None,
    block: BlockOption = None,
    require: RequireOption = None,
    rtol: RtolOption = DEFAULT_RTOL,
    max_states: MaxStatesOption = DEFAULT_MAX_STATES,
    seconds: TimeLimitOption = DEFAULT_SECONDS,
    exponential: ExponentialOption = False,
    output: OutputOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compute availability, MTBF, MTTR and MTTF, and the test plan.

    Each measure comes with its method and its accuracy. A requirement is met only if it holds
    for every value within the bounds.
    """
    from markovrel.measures.names import parse_measure
    from markovrel.measures.requirements import by_output, parse_requirement
    from markovrel.measures.solution import solve
    from markovrel.measures.summary import summarise_outputs
    from markovrel.model.rates import exponential_model

    check_output(output, ".csv", ".json")
    hours = parse_times(times or ())
    wanted = [parse_measure(name, curve_allowed=True) for name in list_items(measures)]
    model = load_model(path, settings, block)
    requirements = {
        name: [parse_requirement(text) for text in texts]
        for name, texts in by_output(require or (), model.outputs).items()
    }

    solved = cache(partial(solve, rtol=rtol, max_states=max_states, time_limit=seconds))
    if plot is not None:
        solved(model)  # a chart is of one system: refuse several before any work
    plain = exponential_model(model) if exponential else None
    sparing = max_states == DEFAULT_MAX_STATES
    summarised = partial(summarise_outputs, measures=wanted, times=hours, sparing=sparing)
    summary = summarised(model, solved, requirements=requirements)
    if plain is not None:
        summary = replace(summary, exponential=replace(summarised(plain, solved), notes=()))
    plans = {} if wanted or model.test_plan is None else _plans(solved, model, requirements[""])

    document = summary.to_dict()
    for key, plan in plans.items():
        document[key] = {"reason": str(plan)} if isinstance(plan, Exception) else plan.to_dict()
    emit_json(document) if as_json else _print(summary, plans)
    if output is not None:
        _write(summary, document, output)
    if plot is not None:
        from markovrel.report.plots.curves import plot_solution

        write_plot(plot_solution(solved(model), max(hours, default=0) or None), plot)
    raise typer.Exit(exit_status(summary, plans.get("test_plan")))


def _plans(
    solved: Callable[["Model"], "Solution"], model: "Model", requirements: list[Any]
) -> dict[str, Any]:
    """Return the model's test plans or, so that the measures are not lost, what prevents them."""
    from markovrel.plans.required import needs_components, of_components_beside, stated_plan

    try:
        if not model._has_system:
            raise UndefinedError("A plan is for one system. Choose an output with --block.")
        plan = stated_plan(solved(model), requirements)
    except (ModelError, LimitError) as error:
        return {"test_plan": error}
    if not needs_components(plan):
        return {"test_plan": plan}
    return {"test_plan": plan, "component_test_plan": of_components_beside(plan, solved(model))}


def _print(summary: "Summary", plans: dict[str, Any]) -> None:
    from markovrel.report.text.solve import summary_page

    show(summary_page(summary))
    for key, plan in plans.items():
        if isinstance(plan, Exception):
            show("", f"No test {'plan' if key == 'test_plan' else 'of the components'}: {plan}")
        else:
            from markovrel.report.text.plans.plan import plan_summary

            show("", plan_summary(plan))


def _write(summary: "Summary", document: dict[str, Any], path: Path) -> None:
    if path.suffix.lower() == ".json":
        write_json(document, path)
    else:
        from markovrel.files.exports.results import write_results_csv

        write_results_csv(summary, path)
    note(f"Wrote {path}")


def exit_status(summary: "Summary", plan: Any) -> int:
    """Return the status for a summary, and for its test plan or the error that prevented one."""
    if isinstance(plan, ModelError) and not isinstance(plan, UndefinedError):
        return EXIT_BAD_INPUT
    judgements = (j for each in (summary, *summary.outputs.values()) for j in each.judgements)
    if any(not j.met and not j.reading.out_of_reach for j in judgements):
        return EXIT_MISSED
    return EXIT_LIMIT if summary.hit_a_limit or isinstance(plan, LimitError) else 0
