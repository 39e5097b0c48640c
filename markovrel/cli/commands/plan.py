"""``markovrel plan``: a test plan from a model or from given levels, or the kinds side by side."""

import math
import re
import warnings
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from markovrel.cli.common import (
    DEFAULT_MAX_STATES,
    DEFAULT_RTOL,
    JsonOption,
    MaxStatesOption,
    PlotOption,
    RtolOption,
    SetOption,
    check_output,
    emit_json,
    load_model,
    note,
    show,
)
from markovrel.cli.workers import RunsOption, SeedOption
from markovrel.errors import AccuracyWarning, ModelError

if TYPE_CHECKING:
    from markovrel.plans.base import Plan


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
    Text, _option("TIME", "Find the closest rejectable level that this time can show.")
]
Simulate = Annotated[
    bool, typer.Option("--simulate", help="Also play the test on the model's own chain.")
]
Output = Annotated[Path | None, _option("FILE", 'Save the plan, for "verdict".', "-o", "--output")]


def register(app: typer.Typer) -> None:
    """Add the command to ``app``."""
    group = typer.Typer(
        help="Design a test that proves an availability or an MTBF.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    group.command("availability")(availability)
    group.command("mtbf")(mtbf)
    app.add_typer(group, name="plan")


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
    alpha: Alpha = None,
    beta: Beta = None,
    kind: Annotated[
        Text, _option("KIND", "fixed-failures, fixed-time, sequential.", "--kind")
    ] = None,
    mtbf: Annotated[Text, _option("TIME", "The acceptable item's MTBF, without a model.")] = None,
    shape: Annotated[
        float | None, _option("P", "Mean squared over variance of down times.")
    ] = None,
    margin: Margin = None,
    standard: Standard = False,
    clause: Annotated[Text, _option("N", "The standard's fixed-time plan: 6.2 or 6.3.")] = None,
    max_failures: MaxFailures = None,
    items: Items = 1,
    within: Within = None,
    simulate: Simulate = False,
    runs: RunsOption = 10_000,
    seed: SeedOption = 0,
    settings: SetOption = None,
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
        "alpha": alpha,
        "beta": beta,
        "kind": kind,
        "margin": margin,
        "standard": standard or None,
        "max_failures": max_failures,
        "mtbf": mtbf,
        "shape": shape,
        "clause": clause,
    }
    job = _Job("availability", items, within, (runs, seed) if simulate else None, output, plot)
    job.run(terms, job.solved(model, settings, rtol, max_states), as_json)


def mtbf(
    model: Source = None,
    acceptable: Annotated[
        Text, _option("TIME", 'The acceptable MTBF, or a rate: "250 FIT".')
    ] = None,
    rejectable: Annotated[Text, _option("TIME", "The rejectable MTBF, or a rate.")] = None,
    ratio: Ratio = None,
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
    job = _Job("mtbf", items, within, (runs, seed) if simulate else None, output, plot)
    job.run(terms, job.solved(model, settings, rtol, max_states), as_json)


def _unavailability(given: Text, availability: Text, name: str, other: str) -> float | Text:
    from decimal import Decimal

    from markovrel.units import parse_fraction

    if availability is None:
        return given
    if given is not None:
        raise ModelError(f"{name} and {other} give the same level. Keep one.")
    return float(1 - Decimal(repr(parse_fraction(availability, what=other))))


def _times(text: Text, name: str) -> list[str] | None:
    if text is None:
        return None
    if ";" not in text and re.search(r"(?<![\d.])\d{1,3},\d{3}(?!\d)", text):
        raise ModelError(f"{name}: write 1000, not 1,000, and put a space after each comma.")
    return [piece.strip() for piece in text.split(";" if ";" in text else ",")]


def _refuse(terms: dict[str, Any], names: str, reason: str) -> None:
    for name in names.split():
        if name in terms:
            raise ModelError(f"--{name.replace('_', '-')} {reason}.")


@dataclass(frozen=True)
class _Job:
    measure: str
    items: int
    within: Text
    simulation: tuple[int, int] | None
    output: Path | None
    plot: Path | None

    def solved(self, path: Path | None, settings: Any, rtol: float, max_states: int) -> Any:
        check_output(self.output, ".json", source=path)
        if path is None:
            if self.simulation or settings:
                raise ModelError("--simulate and --set need a MODEL. Name one.")
            return None
        from markovrel.analysis.solution import solve

        return solve(load_model(path, settings), rtol=rtol, max_states=max_states)

    def run(self, options: dict[str, Any], solution: Any, as_json: bool) -> None:
        from markovrel import plans
        from markovrel.plans.checks import positive_time

        terms = {name: value for name, value in options.items() if value is not None}
        time = None if self.within is None else positive_time(self.within, "--within")
        if time is not None:
            fixed = "rejectable ratio max_failures max_time clause accept_times"
            _refuse(terms, fixed, "does not go with --within, which finds the plan that fits")
        if "accept_times" in terms or ("kind" in terms and time is None):
            self._present(self._design(terms, solution), None, solution, as_json)
            return
        _refuse(terms, "clause", "needs --kind fixed-time and --standard")
        kind = terms.pop("kind", None)
        cuts = {name: terms.pop(name, None) for name in ("max_failures", "max_time")}
        with warnings.catch_warnings():  # This plan only carries the levels to the real ones.
            warnings.filterwarnings("ignore", "The true .* above the stated", AccuracyWarning)
            first = self._design(terms, solution)
        if kind is not None and time is not None:
            result: Any = plans.within(first, time, items=self.items, kind=kind)
        else:
            result = plans.compare(first, items=self.items, time=time, **cuts)
        self._present(result, time, solution, as_json)

    def _design(self, terms: dict[str, Any], solution: Any) -> "Plan":
        from markovrel import plans
        from markovrel.plans.design import rejectable_level

        if "accept_times" in terms:
            chosen = "kind standard max_failures max_time"
            _refuse(terms, chosen, "does not go with --accept-times, which is a whole plan")
        else:
            _refuse(terms, "reject_times", "needs --accept-times too")
        if solution is not None:
            _refuse(terms, "mtbf", "comes from the model. Leave it out")
            own: dict[str, Any] = {
                name: terms.pop(name, None) for name in ("accept_times", "reject_times")
            }
            plan = plans.from_model(solution, measure=self.measure, **self._stated(solution, terms))
            if own["accept_times"] is None:
                return plan
            own |= {name: terms.get(name) for name in ("alpha", "beta")}
            custom = plans.custom_mtbf_plan(plan.acceptable, plan.rejectable, **own)
            return replace(custom, basis=plan.basis)
        _refuse(terms, "margin", "is a margin on a model's level. Name a MODEL")
        if "acceptable" not in terms:
            raise ModelError("Name a MODEL, or give the acceptable level with --acceptable.")
        good, ratio = terms.pop("acceptable"), terms.pop("ratio", None)
        if self.within is not None:
            ratio = self._any_ratio(good)
        bad = rejectable_level(self.measure, good, ratio, terms.pop("rejectable", None))
        if "accept_times" in terms:
            return plans.custom_mtbf_plan(good, bad, **terms)
        design = plans.mtbf_plan if self.measure == "mtbf" else plans.availability_plan
        return design(good, bad, **terms)

    def _any_ratio(self, acceptable: Any) -> float:
        """Return a ratio to start the search from, which keeps an unavailability below 1."""
        from markovrel.units import parse_fraction

        level = 0.0 if self.measure == "mtbf" else parse_fraction(acceptable, what="--acceptable")
        return level**-0.5 if 1 / 9 < level < 1 else 3.0

    def _stated(self, solution: Any, terms: dict[str, Any]) -> dict[str, Any]:
        """Return the options, over those of the model's own ``test_plan``."""
        overruled = {"kind", "shape" if self.measure == "mtbf" else ""}
        overruled |= {"ratio"} if "rejectable" in terms else set()
        overruled |= {"margin"} if "acceptable" in terms else set()
        stated = solution.model.test_plan or {}
        return {name: value for name, value in stated.items() if name not in overruled} | terms

    def _present(self, result: Any, time: float | None, solution: Any, as_json: bool) -> None:
        from markovrel import plans
        from markovrel.report import plan_text

        single = isinstance(result, plans.Plan)
        each = {result.kind: result} if single else result.plans
        simulated = {}
        if self.simulation is not None:
            runs, seed = self.simulation
            simulated = {
                kind: plans.simulate_test(plan, solution, items=self.items, runs=runs, seed=seed)
                for kind, plan in each.items()
            }
        if as_json:
            documents = {kind: self._document(each[kind], simulated.get(kind)) for kind in each}
            emit_json(documents[result.kind] if single else result.to_dict() | {"plans": documents})
        elif single:
            found = simulated.get(result.kind)
            show(plan_text.plan_page(result, items=self.items, time=time, simulated=found))
        else:
            show(plan_text.comparison_page(result, simulated))
        if self.output is not None:
            stated = (solution.model.test_plan or {}) if solution else {}
            saved = each.get(stated.get("kind", ""), next(iter(each.values())))
            plans.save(saved, self.output)
            which = "" if single else f", the {saved.kind} plan; --kind picks another"
            note(f"Wrote {self.output}{which}")
        if self.plot is not None:
            from markovrel.report.figures import save_figure
            from markovrel.report.plan_plots import plot_overview

            save_figure(plot_overview(result, items=self.items), self.plot)
            note(f"Wrote {self.plot}")

    def _document(self, plan: "Plan", simulated: Any) -> dict[str, Any]:
        longest = plan.longest_duration(items=self.items)
        calendar = {
            "items": self.items,
            "expected": plan.expected_duration(items=self.items) if plan.timed else None,
            "longest": longest if math.isfinite(longest) else None,
            "impractical": plan.impractical(items=self.items),
        }
        extra = {} if simulated is None else {"simulated": asdict(simulated)}
        return {**plan.to_dict(), "calendar": calendar, **extra}
