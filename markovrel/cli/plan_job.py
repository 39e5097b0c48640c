"""Turns the options of ``markovrel plan`` into plans, and presents them."""

import math
import warnings
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markovrel.cli.common import (
    check_output,
    emit_json,
    load_model,
    note,
    show,
    write_plot,
)
from markovrel.errors import AccuracyWarning, LimitError, ModelError

if TYPE_CHECKING:
    from markovrel.plans.base import Plan


def _refuse(terms: dict[str, Any], names: str, reason: str) -> None:
    for name in names.split():
        if name in terms:
            raise ModelError(f"--{name.replace('_', '-')} {reason}.")


@dataclass(frozen=True)
class PlanJob:
    """What ``markovrel plan`` does with its options, for either measure."""

    measure: str
    items: int
    within: str | None
    simulation: tuple[int, int] | None
    output: Path | None
    plot: Path | None

    def solved(
        self, path: Path | None, settings: Any, block: str | None, rtol: float, max_states: int
    ) -> Any:
        check_output(self.output, ".json")
        if path is None:
            if self.simulation or settings or block:
                raise ModelError("--simulate, --set and --block need a MODEL. Name one.")
            return None
        from markovrel.measures.solution import solve

        return solve(load_model(path, settings, block), rtol=rtol, max_states=max_states)

    def run(self, options: dict[str, Any], solution: Any, as_json: bool) -> None:
        from markovrel import plans
        from markovrel.plans.base import COMPONENTS
        from markovrel.plans.checks import positive_time
        from markovrel.plans.choosing import fitting, items_within
        from markovrel.plans.required import of_components_beside

        terms = {name: value for name, value in options.items() if value is not None}
        time = None if self.within is None else positive_time(self.within, "--within")
        if "require" in terms:
            _refuse(terms, "rejectable ratio", "does not go with --require, which sets the level")
            terms["rejectable"] = self._required(terms.pop("require"), terms, solution)
        if "bench" in terms or "repair_trials" in terms:
            terms.setdefault("kind", COMPONENTS)
        kind = terms.get("kind")
        if time is not None:
            fixed = "max_failures max_time clause accept_times"
            _refuse(terms, fixed, "does not go with --within, which finds the plan that fits")
        # With the levels settled, the time at hand sets the number of items instead.
        settled = "rejectable" in terms or "ratio" in terms or kind == COMPONENTS
        if "accept_times" in terms or (kind is not None and (time is None or settled)):
            plan = self._design(terms, solution)
            items = self.items if time is None else max(self.items, items_within(plan, time))
            replace(self, items=items)._present(plan, time, solution, as_json)
            return
        _refuse(terms, "clause", "needs --kind fixed-time and --standard")
        terms.pop("kind", None)
        cuts = {name: terms.pop(name, None) for name in ("max_failures", "max_time")}
        with warnings.catch_warnings():  # This plan only carries the levels to the real ones.
            warnings.filterwarnings("ignore", "The true .* above the stated", AccuracyWarning)
            first = self._design(terms, solution)
        if kind is not None and time is not None:
            fitted = plans.within(first, time, items=self.items, kind=kind)
            self._present(fitted, time, solution, as_json)
            return
        try:
            found = plans.compare(first, items=self.items, time=None if settled else time, **cuts)
        except LimitError:
            if settled or time is None or solution is None:
                raise
            # These items can show no level in time, so say how many the model's own levels need.
            found, settled = plans.compare(first, items=self.items), True
        if settled and time is not None:
            found = fitting(found, time)
        stated = (solution.model.test_plan or {}) if solution else {}
        missed = time is not None and min(found.items_needed.values()) > self.items
        if solution is not None and self.measure == "availability":
            wanted = missed or stated.get("kind") == COMPONENTS
            if wanted or first.impractical(items=self.items):
                found = found._beside(of_components_beside(first, solution))
        self._present(found, time, solution, as_json)

    def _required(self, text: str, terms: dict[str, Any], solution: Any) -> float:
        from markovrel.measures.requirements import parse_requirement
        from markovrel.plans.required import required_level, shortfall

        level = required_level(parse_requirement(text), self.measure)
        if level is None:
            example = "mtbf >= 1000 h" if self.measure == "mtbf" else "availability >= 99.99%"
            raise ModelError(f'this test cannot prove "{text}". Require, say, "{example}".')
        if solution is not None and "acceptable" not in terms:
            margin = self._stated(solution, terms).get("margin", 0)
            if reason := shortfall(solution, self.measure, level, margin):
                raise ModelError(f'no test can prove "{text}": {reason}')
        return level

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
        if terms.get("kind") == "components":
            raise ModelError("a test of the components needs a MODEL to link them. Name one.")
        _refuse(terms, "margin", "is a margin on a model's level. Name a MODEL")
        if "acceptable" not in terms:
            raise ModelError("name a MODEL, or give the acceptable level with --acceptable.")
        good, ratio = terms.pop("acceptable"), terms.pop("ratio", None)
        if self.within is not None and ratio is None and "rejectable" not in terms:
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
        if (stated.get("kind") == "components") != (terms.get("kind") == "components"):
            overruled |= {"shape", "standard"}  # one shape is of repairs, the other of outages
        return {name: value for name, value in stated.items() if name not in overruled} | terms

    def _present(self, result: Any, time: float | None, solution: Any, as_json: bool) -> None:
        from markovrel import plans
        from markovrel.report.text.plans import plan as plan_text

        single = isinstance(result, plans.Plan)
        each = {result.kind: result} if single else dict(result.plans)
        if "components" in each:  # its verdict must know how many systems ran
            needed = 1 if single else result.items_needed.get("components", 1)
            each["components"] = each["components"]._with(items=max(self.items, needed))
        simulated = {}
        if self.simulation is not None:
            runs, seed = self.simulation
            simulated = {
                kind: plans.simulate_test(plan, solution, items=self.items, runs=runs, seed=seed)
                for kind, plan in each.items()
                if single or kind != "components"  # it takes far longer than the others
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
            from markovrel.report.plots.plan import plot_overview

            write_plot(plot_overview(result, items=self.items), self.plot)

    def _document(self, plan: "Plan", simulated: Any) -> dict[str, Any]:
        longest = plan.longest_duration(items=self.items)
        calendar = {
            "items": self.items,
            "expected": plan.expected_duration(items=self.items) if plan._timed else None,
            "longest": longest if math.isfinite(longest) else None,
            "impractical": plan.impractical(items=self.items),
        }
        extra = {} if simulated is None else {"simulated": asdict(simulated)}
        return {**plan.to_dict(), "calendar": calendar, **extra}
