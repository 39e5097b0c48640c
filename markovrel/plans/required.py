"""The plans that go with a solved model: its own, set by a requirement, and that beside it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from markovrel.errors import LimitError, MarkovrelError, UndefinedError
from markovrel.measures.requirements import Requirement
from markovrel.plans.base import COMPONENTS, Plan
from markovrel.plans.modelled import availability_level, from_model, mtbf_level
from markovrel.progress import OutOfTime, time_limit

#: The processor time for a test of the components that nobody asked for.
BESIDE_SECONDS = 30.0


def required_level(requirement: Requirement, measure: str) -> float | None:
    """Return the rejectable level at which a pass proves the requirement, if a test can.

    >>> from markovrel.measures.requirements import parse_requirement
    >>> required_level(parse_requirement("availability >= 99.99%"), "availability")
    0.0001
    """
    small = requirement.on_small_side()
    name = small.measure.name
    if small.measure.at is not None or not small.target:
        return None
    if measure == "mtbf":
        return small.target if name == "mtbf" and small.at_least else None
    if name == "availability":
        return small.complement if small.at_least else None
    return small.target if name == "unavailability" and not small.at_least else None


def shortfall(solution: Any, measure: str, level: float, margin: Any) -> str | None:
    """Say why the model leaves no room for a test against ``level``, if it does not."""
    if measure == "mtbf":
        own, name = mtbf_level(solution, margin, None)[0], "MTBF"
    else:
        own, name = availability_level(solution, margin, None)[0], "unavailability"
    if (own / level if measure == "mtbf" else level / own) > 1.001:
        return None
    return (
        f"the model's {name}{', with the margin,' * bool(margin)} is {own:.4g}, and a test needs "
        f"it to be better than the required {level:.4g}. Improve the design first."
    )


def stated_plan(solution: Any, requirements: Sequence[Requirement], **options: Any) -> Plan:
    """Return the plan of the model's ``test_plan``, made to prove the strictest requirement."""
    terms = (solution.model.test_plan or {}) | options
    measure = "mtbf" if terms.get("kind") == "combined" else "availability"
    levels = {level: each.text for each in requirements if (level := required_level(each, measure))}
    if not levels:
        return from_model(solution, **terms)
    level = max(levels) if measure == "mtbf" else min(levels)
    if reason := shortfall(solution, measure, level, terms.get("margin", 0)):
        note = f'This test does not prove "{levels[level]}": {reason}'
    else:
        terms |= {"ratio": None, "rejectable": level}
        note = f'The rejectable level is that of "{levels[level]}", so that a pass proves it.'
    plan: Any = from_model(solution, **terms)
    notes = (*plan.notes, note)
    made: Plan = plan._with(notes=notes) if plan.kind == COMPONENTS else replace(plan, notes=notes)
    return made


def needs_components(plan: Plan) -> bool:
    """Whether a test of the components should stand beside this one."""
    return plan.measure == "availability" and plan.kind != COMPONENTS and plan.impractical()


def of_components_beside(
    plan: Any, solution: Any, seconds: float = BESIDE_SECONDS
) -> Plan | MarkovrelError:
    """Return the test of the components at the levels and risks of ``plan``, or why not."""
    terms = {name: getattr(plan, name) for name in ("acceptable", "rejectable", "alpha", "beta")}
    stated = solution.model.test_plan or {}
    terms["shape"] = stated.get("shape") if stated.get("kind") == COMPONENTS else None
    try:
        with time_limit(seconds):
            made: Any = from_model(solution, kind=COMPONENTS, **terms)
            made.to_dict()  # computes every figure now, within the time limit
    except OutOfTime:
        return LimitError(
            f'It takes over {seconds:g} s to design. "markovrel plan availability --kind '
            'components" has no such limit.'
        )
    except LimitError as error:
        return error
    except MarkovrelError as error:
        return UndefinedError(str(error))
    found: Plan = made._with(basis=replace(made.basis, source=plan.basis.source))
    return found
