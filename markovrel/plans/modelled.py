"""Plans whose levels come from a model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from markovrel.errors import Caveat, LimitError, ModelError, UndefinedError
from markovrel.options import finite, one_of
from markovrel.plans import checks, design
from markovrel.plans.base import COMPONENTS, NO_COMPONENTS, Basis, Plan, odds
from markovrel.routes.laws.means import wear_out_notes
from markovrel.routes.proof_tests.notes import hidden_failure_notes
from markovrel.system.methods import PLANS
from markovrel.units import parse_fraction

ASSUMED_SHAPE = "assumed, as the model's own is out of reach"
_WITH_PROOF_TESTS = (
    "Its level is a time average over their cycle and counts hidden failures, which a log can "
    "neither see in time nor date. The risks are only approximate, and assume that it could."
)


def from_model(
    model: Any,
    *,
    ratio: float | None = None,
    alpha: float | str = 0.1,
    beta: float | str = 0.1,
    kind: str | None = None,
    measure: str | None = None,
    shape: float | None = None,
    margin: float | str = 0,
    acceptable: float | str | None = None,
    rejectable: float | str | None = None,
    standard: bool = False,
    max_failures: int | None = None,
    max_time: float | str | None = None,
    clause: str | None = None,
    bench: int | Mapping[str, int] | None = None,
    repair_trials: int | Mapping[str, int] | None = None,
) -> Plan:
    """Design the acceptance test for a `Solution`, a `Model` or a `StateGraph`.

    In an availability plan the acceptable item has the model's MTTR, and the MTBF that its
    unavailability then implies.

    Parameters
    ----------
    model
        The system whose level is to be proved.
    ratio
        How many times worse the rejectable level is than the acceptable one; 3 by default.
    alpha, beta
        The risks of rejecting an acceptable item and of accepting a rejectable one.
    kind
        By default ``"fixed-failures"`` for availability and ``"fixed-time"`` for MTBF.
        ``"components"`` proves the availability from the failures and repairs of the components.
    measure
        ``"availability"`` (the default, unless ``kind`` is ``"combined"``) or ``"mtbf"``.
    shape
        Mean²/variance of the down times; by default that of the model's own outages. In a
        test of the components it is that of their repair times; by default the least in the model.
    margin
        Makes the acceptable level worse than the model's: with ``"20%"``, 1.2 times its
        unavailability or its failure rate.
    acceptable
        A contract value (an unavailability or an MTBF) to use in place of the model's.
        ``plan.pass_probability`` is then the chance that the modelled system passes.
    rejectable
        The rejectable level itself, in place of ``ratio``.
    standard, max_failures, max_time, clause
        As in `availability_plan` and `mtbf_plan`.
    bench
        For ``"components"``: how many of each component run, in place of the system's numbers.
        One number for all, or numbers by name, as in ``{"pump": 10}``.
    repair_trials
        For ``"components"``: the repairs to stage, given in the same way. By default each
        component gets enough to have about 15 repairs by the middle of the test.
    """
    if measure is None:
        measure = "mtbf" if kind == "combined" else "availability"
    kinds = design.KINDS[one_of(measure, tuple(design.KINDS), "measure", any_case=False)]
    options: dict[str, Any] = {
        "alpha": alpha,
        "beta": beta,
        "kind": kinds[0] if kind is None else kind,
        "standard": standard,
        "max_failures": max_failures,
    }
    solution = solved(model)
    if kind == COMPONENTS:
        unused = {"standard": standard or None, "max_failures": max_failures}
        unused |= {"max_time": max_time, "clause": clause}  # type: ignore[dict-item]
        for name in (name for name, value in unused.items() if value is not None):
            raise ModelError(f"{name} has no meaning in a test of the components; leave it out.")
        if measure != "availability":
            raise ModelError("a test of the components proves an availability, not an MTBF.")
        terms = {"alpha": alpha, "beta": beta, "shape": shape}
        levels = margin, acceptable, ratio, rejectable
        return _of_components(solution, *levels, bench=bench, repair_trials=repair_trials, **terms)
    if bench is not None or repair_trials is not None:
        raise ModelError('bench and repair_trials belong to the kind "components". Ask for that.')
    if (subject := getattr(solution.model, "_resolved", None)) is not None:
        PLANS.require(subject)
    hidden = hidden_failure_notes(subject, _WITH_PROOF_TESTS) + wear_out_notes(subject)
    hidden += tuple(note for note in getattr(solution.model, "notes", ()) if type(note) is Caveat)
    if measure == "mtbf":
        if shape is not None or clause is not None:
            raise ModelError("shape and clause belong to availability plans; leave them out.")
        good, basis, notes = mtbf_level(solution, margin, acceptable)
        bad = design.rejectable_level(measure, good, ratio, rejectable)
        plan: Plan = design.mtbf_plan(good, bad, max_time=max_time, **options)
        return replace(plan, basis=replace(basis, caveats=(*notes, *hidden)))

    if max_time is not None:
        raise ModelError("max_time truncates an MTBF plan; leave it out for availability.")
    u0, basis = availability_level(solution, margin, acceptable)
    u1 = design.rejectable_level(measure, u0, ratio, rejectable)
    mtbf, notes = acceptable_mtbf(solution, u0, needed=kind == "fixed-time")
    shape, shape_source = outage_shape(solution, shape)
    designed = design.availability_plan(u0, u1, shape=shape, mtbf=mtbf, clause=clause, **options)
    hidden += _why_no_components(solution.model) if designed.impractical() else ()
    return replace(
        designed, basis=replace(basis, caveats=(*notes, *hidden)), shape_source=shape_source
    )


def _why_no_components(model: Any) -> tuple[str, ...]:
    from markovrel.plans.components.response import Response

    try:
        Response(model)
    except (ModelError, UndefinedError) as error:
        return (f"{NO_COMPONENTS} {error}",)
    return ()


def _of_components(
    solution: Any, margin: Any, acceptable: Any, ratio: Any, rejectable: Any, **terms: Any
) -> Plan:
    from markovrel.plans.components.design import design_components
    from markovrel.plans.components.response import Response

    response = Response(solution.model)
    u0, basis = availability_level(solution, margin, acceptable)
    u1 = design.rejectable_level("availability", u0, ratio, rejectable)
    caveats = tuple(note for note in solution.model.notes if type(note) is Caveat)
    plan = design_components(response, u0, u1, **terms)
    return plan._with(basis=replace(basis, caveats=caveats))


def solved(model: Any) -> Any:
    """Return the solution of a model or graph; a solution is returned as it is."""
    from markovrel.measures.solution import Solution, solve

    return model if isinstance(model, Solution) else solve(model)


def availability_level(solution: Any, margin: Any, contract: Any) -> tuple[float, Basis]:
    """Return the acceptable unavailability, and how it follows from the model."""
    factor, source = _allowance(margin, contract)
    own = float(solution.unavailability)
    if not checks.SMALLEST <= own < 1:
        state = "permanently down" if own >= 1 else "practically never down"
        raise UndefinedError(
            f"In the long run this system is {state} (unavailability {own:g}), so there is no "
            "availability to test. An availability test needs a system that fails and is repaired."
        )
    u0 = own * factor if contract is None else parse_fraction(contract, what="acceptable")
    if not checks.SMALLEST <= u0 < 1:
        raise ModelError(f"the acceptable unavailability ({u0:g}) must be above 0 and below 1.")
    return u0, Basis(name=_name(solution), level=own, source=source)


def mtbf_level(solution: Any, margin: Any, contract: Any) -> tuple[float, Basis, tuple[str, ...]]:
    """Return the acceptable MTBF, how it follows from the model, and any caveat."""
    factor, source = _allowance(margin, contract)
    notes: tuple[str, ...] = ()
    try:
        own = float(solution.mtbf)
    except UndefinedError:
        own = float(solution.mttf)
        notes = (
            "The model has no MTBF, so its MTTF is tested, with failed items replaced. The risks "
            "assume exponential lives, which redundancy without repair does not give.",
        )
    if not checks.SMALLEST <= own <= checks.LARGEST:
        hours = "infinite" if own == math.inf else f"{own:g} h"
        raise UndefinedError(f"The model's MTBF is {hours}, which no test can show.")
    good = own / factor if contract is None else checks.mtbf(contract, "acceptable")
    return good, Basis(name=_name(solution), level=own, source=source), notes


def acceptable_mtbf(
    solution: Any, u0: float, *, needed: bool
) -> tuple[float | None, tuple[str, ...]]:
    """Return the MTBF at ``u0`` with the model's repair times, or None and the reason."""
    try:
        mtbf = float(solution.mtbf) * (odds(solution.unavailability) / odds(u0))
        if not 0 < mtbf < math.inf:
            raise UndefinedError(f"The model's MTBF is {mtbf:g} h.")
    except (UndefinedError, LimitError) as error:
        if needed:
            raise type(error)(f"A fixed-time plan needs the model's MTBF. {error}") from error
        return None, (f"The length of the test is unknown without an MTBF. {error}",)
    return mtbf, ()


def outage_shape(solution: Any, given: float | None) -> tuple[float, str]:
    """Return the shape of the down times, and where it came from."""
    if given is not None:
        return given, "as given"
    from markovrel.measures import outages

    try:
        shape = outages.outage_shape(solution)
    except (UndefinedError, LimitError):
        shape = None
    if shape is None or not 1e-6 <= shape <= 1e6:
        return 1.0, ASSUMED_SHAPE
    has_laws = getattr(getattr(solution.model, "_resolved", None), "has_laws", False)
    return float(shape), "mean²/variance of the model's own outages" + ", estimated" * has_laws


def _allowance(margin: Any, contract: Any) -> tuple[float, str]:
    if isinstance(margin, str):
        margin = parse_fraction(margin, what="margin")
    margin = finite(margin, "margin", 0, 1e6)
    if contract is not None:
        if margin:
            raise ModelError("give a margin on the model's level or a contract value, not both.")
        return 1.0, "the contract value"
    if margin:
        return 1 + margin, f"the model's, with a margin of {100 * margin:g}%"
    return 1.0, "the model's own"


def _name(solution: Any) -> str:
    return str(solution.model.name or "")
